"""Model families. Each turns a genome into a formula; `registry` lists them."""
