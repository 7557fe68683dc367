#pragma once

#include <mpi.h>

#include <smallarea/core/executor.hpp>

namespace smallarea {

/// Splits a census among the ranks of an MPI communicator, each with its own threads.
///
/// Every rank makes the same call with the same data, and gets the whole result. MPI is called from
/// the calling thread only, so MPI_THREAD_FUNNELED is enough. No other header includes this one;
/// link MPI::MPI_CXX to use it.
class mpi_executor {
 public:
  /// Zero threads shares each machine's cores among its ranks. All ranks must call this together,
  /// after MPI has been initialised.
  explicit mpi_executor(MPI_Comm communicator = MPI_COMM_WORLD, int threads = 0)
      : communicator_{communicator}, threads_{threads == 0 ? fair_share(communicator) : threads} {
    check(MPI_Comm_rank(communicator, &rank_));
    check(MPI_Comm_size(communicator, &ranks_));
  }

  void run(index_t count, const std::function<void(index_t)>& task) const {
    threads_.run(count, task);
  }

  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int ranks() const { return ranks_; }

  [[nodiscard]] std::vector<std::string> all_gather(const std::string& bytes) const {
    const std::uint64_t size = bytes.size();
    std::vector<std::uint64_t> sizes(ranks_);
    check(MPI_Allgather(&size, 1, MPI_UINT64_T, sizes.data(), 1, MPI_UINT64_T, communicator_));
    std::vector<int> counts;
    std::vector<int> starts;
    std::uint64_t total = 0;
    for (const std::uint64_t own : sizes) {
      starts.push_back(static_cast<int>(total));
      counts.push_back(static_cast<int>(own));
      total += own;
    }
    if (total > static_cast<std::uint64_t>(std::numeric_limits<int>::max())) {
      detail::reject(
          "the ranks would have to exchange ", total / 1'000'000,
          " MB at once, and MPI allows 2,147. Ask for fewer replicates, levels or indicators");
    }
    std::string all(total, '\0');
    check(MPI_Allgatherv(bytes.data(), counts[rank_], MPI_BYTE, all.data(), counts.data(),
                         starts.data(), MPI_BYTE, communicator_));
    std::vector<std::string> parts(ranks_);
    for (int rank = 0; rank < ranks_; ++rank) parts[rank] = all.substr(starts[rank], counts[rank]);
    return parts;
  }

 private:
  static void check(int status) {
    if (status != MPI_SUCCESS)
      throw std::runtime_error{detail::message("MPI failed with the code ", status)};
  }

  static int fair_share(MPI_Comm communicator) {
    MPI_Comm machine = MPI_COMM_NULL;
    int neighbours = 1;
    check(MPI_Comm_split_type(communicator, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine));
    check(MPI_Comm_size(machine, &neighbours));
    check(MPI_Comm_free(&machine));
    return std::clamp(static_cast<int>(std::thread::hardware_concurrency()) / neighbours, 1,
                      detail::usable_cores());
  }

  MPI_Comm communicator_;
  thread_executor threads_;
  int rank_ = 0;
  int ranks_ = 1;
};

}  // namespace smallarea
