#include <cli/program.hpp>
#include <iostream>
#include <src/files/output_files.hpp>
#include <src/kernels/simd.hpp>
#include <src/system/system.hpp>
#include <sstream>

#if defined(SMALLAREA_HAS_MPI)
#include <smallarea/mpi_executor.hpp>
#endif

namespace {

/// True if one of the common launchers started several copies. MPI is slow to start without one.
bool launched_as_ranks() {
  using smallarea::platform::environment;
  // Slurm's count is that of the whole allocation, so a launcher's own comes first.
  for (const char* const variable :
       {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS", "SLURM_NTASKS"}) {
    if (const std::string count = environment(variable); !count.empty())
      return count != "1" && (variable[0] != 'S' || !environment("PMIX_RANK").empty());
  }
  return false;
}

#if defined(SMALLAREA_HAS_MPI)
/// Every rank runs the command, and the first speaks for all.
int run_as_rank(const std::vector<std::string>& words) {
  int support = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &support);
  const auto ranks = [](int threads) -> smallarea::executor {
    return smallarea::mpi_executor{MPI_COMM_WORLD, threads};
  };
  std::ostringstream unheard;
  if (ranks(1).ranks() == 1) {
    std::cerr << "Error: the launcher started several ranks, but this program's MPI sees one. Use "
                 "the mpirun of the MPI that it was built with\n";
    MPI_Finalize();
    return 2;
  }
  const bool first = ranks(1).rank() == 0;
  const int status = smallarea::cli::run(
      words, {first ? std::cout : unheard, first ? std::cerr : unheard, false, ranks});
  std::cout.flush();
  MPI_Finalize();
  return status;
}
#else
int run_as_rank(const std::vector<std::string>& /*words*/) {
  std::cerr << "Error: this program was built without MPI. Run it by itself, or install Open MPI "
               "and build it again\n";
  return 2;
}
#endif

}  // namespace

int main(int count, char** words) {
  namespace platform = smallarea::platform;
  platform::keep_freed_memory();
  platform::prepare_streams();
  platform::on_interrupt(smallarea::app::output_files::remove_unfinished);
  if (const std::filesystem::path folder = platform::program_path().parent_path(); !folder.empty())
    smallarea::kernels::look_for_engines({folder, folder / SMALLAREA_ENGINE_FOLDER});
  const std::vector<std::string> given = platform::command_line(count, words);
  if (launched_as_ranks()) return run_as_rank(given);
  return smallarea::cli::run(given, {std::cout, std::cerr, platform::errors_go_to_terminal()});
}
