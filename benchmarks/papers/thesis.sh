# The experiment of sections 4.4 and 4.5 of the batch thesis. benchmarks/run sources this file.
# In full it takes about 55 hours on two cores. THESIS_STEP=K runs every K-th of the 150 test cases, and
# THESIS_PERCENT=P gives each run P% of the thesis's time. The tests need all five seeds.

# LAST-CASE:JOBS:PERIODS:CATEGORY. The thesis lists no sizes. These follow from Appendix B, where a model with
# n modes and w periods has (3 w + 4)(n + 1) + 1 variables, and from Appendix A, where setups add to them.
thesis_cases=(
    3:10:15:1 5:10:15:2 7:20:40:1 9:20:40:2 10:30:80:1 15:10:15:3 17:30:80:2 22:10:15:4 24:15:30:3
    29:15:30:4 33:20:40:3 41:15:30:4 47:20:40:4 49:25:60:3 53:30:80:3 54:20:40:3 67:25:60:4 75:30:80:4
    76:35:100:3 83:35:100:4 84:35:100:3 90:35:100:4 92:40:130:3 95:40:130:4 96:40:130:3 102:40:130:4
    103:45:150:3 110:45:150:4 111:45:150:3 117:45:150:4 119:50:170:3 122:50:170:4 123:50:170:3 129:50:170:4
    130:55:190:3 137:55:190:4 138:55:190:3 144:55:190:4 146:60:210:3 149:60:210:4 150:60:210:3
)

thesis() {
    local step=${THESIS_STEP:-1} percent=${THESIS_PERCENT:-100}
    local name=thesis-$step-$percent difficulties=(elementary intermediate challenging)
    local number=0 row last jobs periods category folder
    for row in "${thesis_cases[@]}"; do
        IFS=: read -r last jobs periods category <<< "$row"
        while ((number < last)); do
            ((++number % step == 0)) || continue
            # A folder for each subgroup of 25 cases, and in it one for each kind: serial (1) or not (0).
            folder=$out/$name/instances/$(((number - 1) / 25))-$((category % 2))
            mkdir -p "$folder"
            milp-sched generate batch --family thesis-chain --seed "$number" --jobs "$jobs" \
                --param periods="$periods" --param category="$category" \
                --param difficulty="${difficulties[(number - 1) / 50]}" -o "$folder/case-$number.json" > /dev/null
        done
    done

    # By subgroup, from section 4.3. NSTB can change nothing in a serial case, so that gets no time for it.
    local searching=(15 25 35 60 90 180) staggering=(8 15 25 45 65 100) subiterations=(5 10 5 5 5 5)
    local kind group extra seconds compared campaigns=()
    for folder in "$out/$name"/instances/*; do
        kind=${folder##*/} group=${kind%-*}
        extra=$((${kind#*-} ? 0 : staggering[group]))
        seconds=$((searching[group] + extra))
        compared=(pso cuckoo ga-keys ga-batches tabu)
        ((group > 2)) || compared+=(vns)
        campaign "$name/$kind" methods "$folder" $(methods "" "${compared[@]}") --seeds 1-5 \
            --time-limit "$((seconds * percent))e-2" --param nstb_share="$((1000 * extra / seconds))e-3" \
            --param subiterations="${subiterations[group]}"
        campaigns+=("$out/$name/$kind")
    done
    python "$here/papers/thesis_findings.py" "${campaigns[@]}"
}
