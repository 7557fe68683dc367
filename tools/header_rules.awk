# Writes Ninja rules that compile each of the files given by itself. Each is compiled on top of the
# precompiled form of the largest header that it includes, which saves parsing that again.
BEGIN {
  print "rule compile\n  command = clang++ $flags $base -x c++-header $in -o $out\n  description = $in"
  print "rule wrap\n  command = echo '#include \"$in\"' >$out"
}

FNR == 1 { files[FILENAME] }

/^#include [<"]/ {
  name = substr($2, 2, length($2) - 2)
  if (name ~ /^smallarea\//) name = "include/" name
  includes[FILENAME] = includes[FILENAME] " " name
}

# The rough cost of parsing a file and all that it includes, but for those already seen.
function cost(file,    names, count, i, sum) {
  if (file in seen) return 0
  seen[file]
  if (!(file in files)) return file ~ /^(Eigen|boost|CLI|nlohmann)\// ? 20 : 0
  sum = file ~ /\/(workflow|frames|census)\// ? 3 : 1
  count = split(includes[file], names)
  for (i = 1; i <= count; ++i) sum += cost(names[i])
  return sum
}

END {
  for (file in files) {
    split("", seen)
    costs[file] = cost(file)
  }
  for (file in files) {
    base = ""
    count = split(includes[file], names)
    for (i = 1; i <= count; ++i)
      if (names[i] in files && (base == "" || costs[names[i]] > costs[base])) base = names[i]
    print "build " work "/" file ".h: wrap " file
    print "build " work "/" file ".pch: compile " work "/" file ".h" (base ? " | " work "/" base ".pch" : "")
    if (base) print "  base = -include-pch " work "/" base ".pch"
  }
}
