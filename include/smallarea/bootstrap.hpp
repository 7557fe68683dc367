#pragma once

#include <smallarea/bootstrap/kernels.hpp>
#include <smallarea/bootstrap/replicates.hpp>
