#pragma once

#include <smallarea/frames/column.hpp>
#include <unordered_map>

namespace smallarea {

/// The distinct values of a key, such as a table's areas, in order of first appearance.
class key_set {
 public:
  /// `source` stands for the table in messages.
  explicit key_set(std::string source = {}, const std::vector<std::string>& labels = {})
      : source_{std::move(source)} {
    for (const std::string& label : labels) add(label);
  }
  key_set(std::string source, const value_labels& labels) : source_{std::move(source)} {
    for (const auto& entry : labels.given())
      add(*labels.name(entry.first), detail::number_label(entry.first));
  }

  /// Returns the value's position. It has a code only if its column has value labels.
  int add(std::string_view label, std::string_view code = {}) {
    const int position = labels_.add(label);
    if (position == std::ssize(codes_)) codes_.emplace_back(code);
    has_codes_ = has_codes_ || !code.empty();
    return position;
  }

  /// Adds a column's values, and returns each row's position, or -1 for a missing cell.
  std::vector<int> add_rows(const column& cells) {
    std::vector<int> positions(cells.size(), -1);
    std::string buffer;
    for (index_t row = 0; row < cells.size(); ++row) {
      if (cells.missing(row)) continue;
      const std::string_view label = cells.label(row, buffer);
      positions[row] = find(label);
      if (positions[row] < 0) positions[row] = add(label, cells.has_codes() ? cells.code(row) : "");
    }
    return positions;
  }

  [[nodiscard]] const std::string& source() const { return source_; }
  [[nodiscard]] int size() const { return labels_.size(); }
  [[nodiscard]] const std::vector<std::string>& labels() const { return labels_.names(); }
  [[nodiscard]] const std::vector<std::string>& codes() const { return codes_; }
  [[nodiscard]] bool has_codes() const { return has_codes_; }
  /// The position of exactly this label, or -1.
  [[nodiscard]] int find(std::string_view label) const { return labels_.find(label); }

 private:
  std::string source_;
  detail::label_index labels_;
  std::vector<std::string> codes_;
  bool has_codes_ = false;
};

struct key_match {
  std::vector<int> positions;          ///< Of each value among the known ones, or -1.
  std::vector<std::string> unmatched;  ///< The values that have none.
  /// Each value as the known ones spell it. One that is unmatched is spelt as none of them is.
  std::vector<std::string> spellings;
  std::vector<finding> findings;  ///< What was matched though it is spelt differently.
};

struct match_options {
  /// Several values may stand for one known value, as in a join.
  bool many_to_one = false;
  /// Whether codes identify the values. By default trusts_codes() decides.
  std::optional<bool> by_code{};
};

/// Matches the values of a key in one table with those in another. Every key goes through it.
///
/// If both have value labels, codes decide. Otherwise equal labels match first. What is left
/// matches if it differs only in letter case, full-width letters, leading zeros, a trailing .0,
/// scientific notation, or as a label from its code, and if only one pairing is possible.
class key_matcher {
 public:
  explicit key_matcher(key_set known) : known_{std::move(known)} {
    for (int k = 0; k < known_.size(); ++k) {
      if (!known_.codes()[k].empty()) by_code_.emplace(detail::fold_label(known_.codes()[k]), k);
      for (const std::string& form : forms_of(known_.labels()[k], known_.codes()[k]))
        alike_[form].push_back(k);
    }
  }

  [[nodiscard]] const key_set& known() const { return known_; }

  /// The known values that a value could stand for.
  [[nodiscard]] std::vector<int> candidates(std::string_view label, std::string_view code) const {
    std::vector<int> found;
    for (const std::string& form : forms_of(label, code)) {
      const auto entry = alike_.find(form);
      for (std::size_t i = 0; entry != alike_.end() && i < entry->second.size(); ++i) {
        if (std::ranges::count(found, entry->second[i]) == 0) found.push_back(entry->second[i]);
      }
    }
    return found;
  }

  /// True if a label has one code here and another there, and one of those has a second label.
  /// That is what numbering each file's labels apart gives.
  [[nodiscard]] bool contradicts(const key_set& values) const {
    detail::label_index own_codes;
    for (const std::string& code : values.codes()) own_codes.add(detail::fold_label(code));
    for (int i = 0; i < values.size(); ++i) {
      const int same_code = with_code(values.codes()[i]);
      int k = known_.find(values.labels()[i]);
      if (k < 0 && values.labels()[i] != values.codes()[i]) {
        const std::vector<int> alike = candidates(values.labels()[i], "");
        if (alike.size() == 1 && fold_alike(values.labels()[i], alike[0])) k = alike[0];
      }
      if (k >= 0 && k != same_code &&
          (same_code >= 0 || own_codes.find(detail::fold_label(known_.codes()[k])) >= 0))
        return true;
    }
    return false;
  }

  /// True if both have codes, share some, and do not contradict each other.
  [[nodiscard]] bool trusts_codes(const key_set& values) const {
    return values.has_codes() && known_.has_codes() && !contradicts(values) &&
           std::ranges::any_of(values.codes(),
                               [&](const std::string& code) { return with_code(code) >= 0; });
  }

  /// Throws input_error, with the pairs, if values could be matched in more than one way.
  [[nodiscard]] key_match match(const key_set& values, const match_options& options = {}) const {
    const bool by_code = options.by_code ? *options.by_code : trusts_codes(values);
    key_match result{std::vector<int>(values.size()), {}, values.labels(), {}};
    for (int i = 0; i < values.size(); ++i)
      result.positions[i] =
          by_code ? with_code(values.codes()[i]) : known_.find(values.labels()[i]);
    if (!by_code) match_alike(values, options.many_to_one, result.positions);
    std::vector<std::string> respelt;
    std::vector<std::string> relabelled;
    std::vector<std::string> recoded;
    for (int i = 0; i < values.size(); ++i) {
      const std::string& label = values.labels()[i];
      const std::string& code = values.codes()[i];
      const int k = result.positions[i];
      if (k < 0) {
        result.unmatched.push_back(label);
        if (known_.find(label) >= 0) result.spellings[i] += " (" + code + ')';
        continue;
      }
      const std::string& theirs = result.spellings[i] = known_.labels()[k];
      if (!code.empty() && known_.has_codes() && with_code(code) != k)
        recoded.push_back(detail::in_quotes(label));
      if (theirs == label) continue;
      const bool other_name =
          by_code && bare(label, code) != bare(theirs, code) && label != code && theirs != code;
      (other_name ? relabelled : respelt).push_back(pair_of(label, k));
    }
    const auto tell = [&](const char* code, severity level, const std::vector<std::string>& pairs,
                          std::string_view what) {
      if (pairs.empty()) return;
      result.findings.push_back({code,
                                 detail::message("in ", values.source(), " and ", known_.source(),
                                                 ", ", what, ": ", detail::join(pairs, 5)),
                                 {{"count", pairs.size()}},
                                 {values.source()},
                                 level});
    };
    tell("keys-respelt", severity::note, respelt,
         "keys that are spelt differently are taken to be the same");
    tell("labels-differ", severity::warning, relabelled,
         "the same codes have different labels, and are matched by code");
    tell("codes-differ", severity::warning, recoded,
         "the same labels have different codes, and are matched by label");
    return result;
  }

 private:
  static std::vector<std::string> forms_of(std::string_view label, std::string_view code) {
    std::vector<std::string> forms{detail::fold_label(label)};
    if (!code.empty() && detail::fold_label(code) != forms[0])
      forms.push_back(detail::fold_label(code));
    return forms;
  }

  [[nodiscard]] bool fold_alike(const std::string& label, int k) const {
    return detail::fold_label(label) == detail::fold_label(known_.labels()[k]);
  }

  /// A label without the code that tells it from another.
  static std::string bare(std::string_view label, const std::string& code) {
    return detail::fold_label(label.substr(0, label.rfind(" (" + code + ')')));
  }

  [[nodiscard]] int with_code(const std::string& code) const {
    const auto found = by_code_.find(detail::fold_label(code));
    return found == by_code_.end() ? -1 : found->second;
  }

  [[nodiscard]] std::string pair_of(const std::string& label, int k) const {
    return detail::in_quotes(label) + " and " + detail::in_quotes(known_.labels()[k]);
  }

  void match_alike(const key_set& values, bool many_to_one, std::vector<int>& positions) const {
    constexpr int exact = -1;
    std::unordered_map<int, int> taken_by;
    for (std::size_t i = 0; i < positions.size() && !many_to_one; ++i)
      taken_by.emplace(positions[i], exact);
    // Codes that were found to disagree are no evidence.
    const bool both_coded = values.has_codes() && known_.has_codes();
    std::vector<std::string> doubts;
    for (int i = 0; i < values.size(); ++i) {
      if (positions[i] >= 0) continue;
      std::vector<int> found = candidates(values.labels()[i], both_coded ? "" : values.codes()[i]);
      std::erase_if(found, [&](int k) { return taken_by.contains(k) && taken_by.at(k) == exact; });
      for (const int k : found) {
        const int rival = taken_by.try_emplace(k, i).first->second;
        const bool contested = rival != i && !many_to_one;
        if (contested) doubts.push_back(pair_of(values.labels()[rival], k));
        if (contested || found.size() > 1) doubts.push_back(pair_of(values.labels()[i], k));
        positions[i] = k;
      }
    }
    if (doubts.empty()) return;
    detail::reject_as("keys-ambiguous", "keys in ", values.source(), " and in ", known_.source(),
                      " are all but equal, and could be paired in more than one way: ",
                      detail::join(doubts), ". Spell them the same way in both");
  }

  key_set known_;
  std::unordered_map<std::string, int> by_code_;
  std::unordered_map<std::string, std::vector<int>> alike_;
};

}  // namespace smallarea
