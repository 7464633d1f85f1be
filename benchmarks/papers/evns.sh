# The experiments of the EVNS paper (Abdullah et al., 2021). benchmarks/run sources this file.
# The paper's limit is jobs × machines / 2 × t ms with t of 10, 30 or 50, and it does not say which size has which.

# Tables 4 to 6: EVNS and its ablations at every size, with Wilcoxon tests. Two hours on two cores.
evns() {
    campaign evns-small "methods sizes tests pairs" "$data/vallada/small" --time-limit vallada:30 \
        $(methods "" evns evns:switching=false vns)
    campaign evns-large "methods sizes tests pairs" "$data/vallada/large" --time-limit vallada:30 \
        $(methods "" evns evns:switching=false vns)
}

# The same on one large instance of each size up to 200 jobs. 20 minutes.
evns-short() {
    campaign evns-short "methods sizes tests pairs" $(one_of_each_size | grep -v /I_250_) \
        --time-limit vallada:30 $(methods "" evns evns:switching=false vns)
}

# Table 3: the iterations without gain that end the second stage, on ten instances. 10 minutes.
evns-patience() {
    campaign evns-patience "methods tests" $(one_of_each_size | grep -E '/I_(50|100)_') \
        --time-limit vallada:30 $(methods evns:patience= 5 10 15 20 25)
}
