#pragma once

#include <smallarea/frames/census_columns.hpp>
#include <smallarea/workflow/detail/unit_inputs.hpp>

namespace smallarea::detail::steps {

/// The keys that a survey shares with a census: the area, any levels, and perhaps the cluster.
///
/// The estimators match labels exactly, and report the census's. So the survey is respelt before
/// the fit, if that is needed, which takes a pass over the census of its own.
class census_keys {
 public:
  census_keys(const frame& survey, const std::vector<std::string>& names,
              const std::string& cluster)
      : questions_{names} {
    if (!cluster.empty()) questions_.keys.push_back(cluster);
    for (const std::string& name : questions_.keys)
      sampled_.push_back(std::make_shared<const key_matcher>(keys_of(survey, name)));
    questions_.among.resize(names.size());
    if (!cluster.empty()) questions_.among.push_back(sampled_.back());
  }

  [[nodiscard]] const census_questions& questions() const { return questions_; }
  [[nodiscard]] const std::shared_ptr<const key_matcher>& last() const { return sampled_.back(); }

  /// True if some of a census's values may be the survey's, in another spelling.
  [[nodiscard]] bool suspect(const std::vector<key_set>& census) const {
    for (std::size_t k = 0; k < sampled_.size(); ++k) {
      for (int i = 0; i < census[k].size(); ++i) {
        const std::vector<int> found =
            sampled_[k]->candidates(census[k].labels()[i], census[k].codes()[i]);
        if (!found.empty() && sampled_[k]->known().find(census[k].labels()[i]) < 0) return true;
      }
    }
    return false;
  }

  /// True if the survey must be respelt for the whole of a census.
  [[nodiscard]] bool differ(const std::vector<key_set>& census) const {
    for (std::size_t k = 0; k < sampled_.size(); ++k) {
      if (key_matcher{census[k]}.match(sampled_[k]->known()).spellings !=
          sampled_[k]->known().labels())
        return true;
    }
    return false;
  }

  [[nodiscard]] frame respell(frame survey, const std::vector<key_set>& census,
                              const teller& tell) const {
    for (std::size_t k = 0; k < sampled_.size(); ++k)
      survey = respelt(survey, questions_.keys[k], key_matcher{census[k]}, tell);
    return survey;
  }

 private:
  census_questions questions_;
  std::vector<std::shared_ptr<const key_matcher>> sampled_;
};

}  // namespace smallarea::detail::steps
