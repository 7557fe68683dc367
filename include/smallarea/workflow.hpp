#pragma once

// Every command. smallarea.hpp leaves these out, since they need smallarea::compiled.
#include <smallarea/workflow/commands.hpp>
