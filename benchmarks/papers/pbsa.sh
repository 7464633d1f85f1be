# The experiments of the burn-in paper (2021), §5. Sourced by benchmarks/run.
# PBSA_SECONDS (1200) and PBSA_SEEDS (1-10) give the limit and the replications.
# With PBSA_ITERATIONS, each run of pbsa stops after so many tries, and `pbsa` leaves out the model and `auto`.

_pbsa_budget=(--time-limit "${PBSA_SECONDS:-1200}" ${PBSA_ITERATIONS:+--iterations "$PBSA_ITERATIONS"})

# _pbsa_instance FILE LINES/DAYS/JOBS GENERATE-ARGUMENTS...
# The paper's plant data is not published. Its Table 3 suggests about 1.6 hours for a job, and lines that are
# at least 40% full. The penalty is a whole day, so a job is left out for lack of room.
_pbsa_instance() {
    local file=$1 lines days jobs load
    IFS=/ read -r lines days jobs <<< "$2"
    shift 2
    load=$(LC_ALL=C awk "BEGIN { load = 1.6 * $jobs / (20 * $lines * $days); print (load < 0.4 ? 0.4 : load) }")
    mkdir -p "$(dirname "$file")"
    [ -e "$file" ] || milp-sched generate burn-in --seed 1 --jobs "$jobs" --machines "$lines" \
        --param days="$days" --param load="$load" --param penalty=20 "$@" -o "$file"
}

# Table 3: two neighbourhoods against three, and both against the paper's model and `auto`.
pbsa() {
    local folder=$out/instances/pbsa campaigns=("$out/pbsa") files=() size
    for size in 3/2/{10,15} 4/2/{10,15,20,50,100} {4,5}/3/100 6/{3,4}/150 6/{3,4,5}/200; do
        files+=("$folder/${size//\//x}.json")
        _pbsa_instance "${files[-1]}" "$size"
    done
    campaign pbsa "methods tests pairs" "${files[@]}" "${_pbsa_budget[@]}" --seeds "${PBSA_SEEDS:-1-10}" \
        $(methods pbsa:neighbourhoods= 2 3)
    if [ -z "${PBSA_ITERATIONS:-}" ]; then
        campaign pbsa-models instances "${files[@]}" "${_pbsa_budget[@]}" $(methods "" milp:warm-start=none auto)
        campaigns+=("$out/pbsa-models")
    fi
    python "$here/papers/pbsa_tables.py" "${campaigns[@]}"
}

# Tables 4 and 5: the same jobs under three ratios, and with half of the lines as long lines.
pbsa-scenarios() {
    local folder=$out/instances/pbsa-scenarios size name ratio
    for size in 3/{2,3}/100 {4,5}/{2,3,4}/100 6/{2,3}/100; do
        name=$folder/${size//\//x}
        for ratio in 5:4:1 6:3:1 5:5:0; do
            _pbsa_instance "$name-${ratio//:/}.json" "$size" --param ratio="$ratio"
        done
        _pbsa_instance "$name-long.json" "$size" --param long_lines=$(((${size%%/*} + 1) / 2))
    done
    campaign pbsa-scenarios methods "$folder" --method pbsa "${_pbsa_budget[@]}" \
        --seeds "${PBSA_SEEDS:-1-10}"
    python "$here/papers/pbsa_tables.py" "$out/pbsa-scenarios"
}

# The feasible tiny instances, and two that need a job to be left out, against their optima.
# With the default settings, 300,000 iterations cool from the first temperature to the lowest.
pbsa-tiny() {
    local cases=$here/../tests/burn_in/cases files=() name optimal
    while IFS=, read -r name _ optimal; do
        if [[ $name == burn-in-* && $optimal == yes* ]]; then files+=("$data/tiny/$name.json"); fi
    done < "$data/tiny/reference.csv"
    campaign pbsa-tiny methods "${files[@]}" "$cases"/pbsa-*.json --reference "$cases/reference.csv" \
        --method pbsa --seeds "${PBSA_SEEDS:-1-10}" --iterations 300000 --time-limit 60
    python "$here/papers/pbsa_tables.py" "$out/pbsa-tiny"
}
