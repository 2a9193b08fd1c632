# Turns the lines that compare.sh gathers into a table, and checks the peers' answers.
{ key = $1 SUBSEP $2 SUBSEP $4 }
$3 == "answer" { value[key] = $5; noise[key] = $6 }
$3 == "time" && $1 == "riskmc" && !(key in best) { n++; sets[n] = $2; jobs[n] = $4; units[n] = $6 }
$3 == "time" && (!(key in best) || $5 < best[key]) { best[key] = $5 + 0 }

function show(x) { return sprintf(x < 100 ? "%.2f" : "%.0f", x) }

# peer returns the cells of a peer's time and of its ratio to ours.
function peer(who, set, job, ours,    theirs, ratio) {
	theirs = who SUBSEP set SUBSEP job
	if (!(theirs in best)) return " | "
	check(who, job, theirs, ours)
	ratio = best[theirs] / best[ours]
	return show(best[theirs]) " | " sprintf(ratio < 10 ? "%.2f ×" : "%.0f ×", ratio)
}

function check(who, job, theirs, ours,    agree) {
	agree = (theirs in value) && (ours in value)
	agree = agree && (value[theirs] - value[ours]) ^ 2 <= 16 * (noise[theirs] ^ 2 + noise[ours] ^ 2)
	if (!agree) failed = 1
	if (agree && seen[who, job]++) return
	answers = answers sprintf("| `%s` | %.9g ± %s | %s | %.9g ± %s | %s |\n", job, value[ours], noise[ours], who,
		value[theirs], noise[theirs], agree ? "yes" : "NO")
}

END {
	print "| job | unit | kernels | riskmc | C | C / riskmc | QuantLib | QuantLib / riskmc |"
	print "|---|---|---|---|---|---|---|---|"
	for (i = 1; i <= n; i++) {
		ours = "riskmc" SUBSEP sets[i] SUBSEP jobs[i]
		printf "| `%s` | %s | %s | %s | %s | %s |\n", jobs[i], units[i], sets[i], show(best[ours]),
			peer("C", sets[i], jobs[i], ours), peer("QuantLib", "-", jobs[i], ours)
	}
	printf "\n| job | riskmc's answer | peer | its answer | they agree |\n|---|---|---|---|---|\n%s", answers
	exit failed
}
