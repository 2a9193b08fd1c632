#!/usr/bin/env bash
# Builds the peers, then times them and riskmc on one core and prints the ratios.
# Each time is the best of three, but for QuantLib's swap book, which is one path.
# Needs gcc, g++ and QuantLib; on Debian it
# installs what is missing if it can.
set -euo pipefail
cd "$(dirname "$0")"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

if ! echo '#include <ql/version.hpp>' | g++ -x c++ -E - >/dev/null 2>&1; then
	if [ "$(id -u)" != 0 ]; then
		echo "compare.sh: first run: sudo apt-get install g++ libquantlib0-dev" >&2
		exit 1
	fi
	apt-get update -qq && apt-get install -y -qq g++ libquantlib0-dev
fi >&2

g++ -O2 -march=native peers/quantlib.cpp -o "$work/quantlib" -lQuantLib
go test -c -o "$work/riskmc" .
go test -c -tags purego -o "$work/purego" .

# Each prints lines of: who, kernel set, label, time, unit.
ours() {
	GODEBUG=${3:-} "$work/$2" -test.run '^$' -test.bench Peer -test.cpu 1 -test.count 3 |
		awk -v set="$1" '/^BenchmarkPeer/ { sub(".*/", "", $1); print "riskmc", set, $1, $(NF-1), $NF }'
}
vectorised() {
	gcc -O3 -ffast-math "${@:2}" peers/vectorised.c -o "$work/vectorised" -lm
	for _ in 1 2 3; do "$work/vectorised"; done | sed "s/^/C $1 /"
}

{
	"$work/quantlib" | sed 's/^/QuantLib - /'
	if grep -qw avx512dq /proc/cpuinfo; then
		vectorised AVX-512 -march=native -mprefer-vector-width=512
		ours AVX-512 riskmc
	fi
	if grep -qw avx2 /proc/cpuinfo; then
		vectorised AVX2 -march=x86-64-v3
		ours AVX2 riskmc cpu.avx512f=off
	fi
	ours Go purego
} | awk '
	{ key = $1 SUBSEP $2 SUBSEP $3 }
	$1 == "riskmc" && !(key in best) { n++; sets[n] = $2; labels[n] = $3; units[n] = $5 }
	!(key in best) || $4 < best[key] { best[key] = $4 + 0 }
	function show(x) { return sprintf(x < 100 ? "%.2f" : "%.0f", x) }
	function peer(key, ours) { return key in best ? sprintf(best[key] < 1000 * ours ? "%s | %.1f ×" : "%s | %.0f ×", show(best[key]), best[key] / ours) : " | " }
	END {
		print "| job | unit | kernels | riskmc | C | C / riskmc | QuantLib | QuantLib / riskmc |"
		print "|---|---|---|---|---|---|---|---|"
		for (i = 1; i <= n; i++) {
			ours = best["riskmc", sets[i], labels[i]]
			printf "| `%s` | %s | %s | %s | %s | %s |\n", labels[i], units[i], sets[i], show(ours),
				peer("C" SUBSEP sets[i] SUBSEP labels[i], ours), peer("QuantLib" SUBSEP "-" SUBSEP labels[i], ours)
		}
	}'
