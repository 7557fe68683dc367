folder <- tempfile()
simulate(households = 5000, areas = 20, sample = 500, out = folder)
list.files(folder)
