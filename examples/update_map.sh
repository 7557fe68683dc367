#!/bin/sh
# Simulates a country at two dates and updates its poverty map between them. Run it in an empty
# folder, with smallarea and the example espree_update on the PATH. An argument sets the seed.
set -e
smallarea simulate --households 200000 --areas 200 --sample 8000 --later --seed "${1:-1}" --out . --quiet
smallarea eb --survey survey.csv --census census.csv --area area --line line \
  --formula 'welfare ~ x1 + x2 + x3 + x4 + x5' --indicators fgt0 --bootstrap 0 \
  --pseudo-census pseudo.csv --categories region,x3,x4 --out estimates.csv --quiet
espree_update >updated.csv
