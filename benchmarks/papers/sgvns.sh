# The experiment of the SGVNS paper (Rego and Souza, 2019). benchmarks/run sources this file.
# The paper's rivals are not in this package. `search` and `evns` stand in for them, with less time, and the
# best run is the reference where no ant-colony value is at hand.

# Tables 2 to 5: the three Rabadi sets at 5 s a job, with Kruskal-Wallis and Nemenyi. 90 minutes on two cores.
sgvns() {
    campaign sgvns "methods sizes tests pairs" "$data"/rabadi/large/*_{80,120}on* --time-limit per-job:0.5 \
        $(methods "" sgvns:time-limit=per-job:5 search evns)
    python "$here/papers/sgvns_table.py" "$out/sgvns"
}

# Tables 2 to 4 at a tenth of that time. 9 minutes.
sgvns-short() {
    campaign sgvns-short methods "$data"/rabadi/large/*_{80,120}on* --time-limit per-job:0.5 \
        $(methods "" sgvns search:time-limit=10)
    python "$here/papers/sgvns_table.py" "$out/sgvns-short"
}
