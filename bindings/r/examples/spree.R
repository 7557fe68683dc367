# A census table, brought up to newer totals of each kind of work.
cells <- data.frame(
  area = rep(c("North", "South"), each = 2), work = c("farm", "other"), n = c(60, 40, 20, 80)
)
newer <- data.frame(area = cells$area, work = cells$work, n = c(50, 55, 20, 95))
spree(cells, area = "area", outcome = "work", count = "n", observed = newer, margin = "work")
