#!/usr/bin/env bash
# Builds the peers, then times them and riskmc on one core and prints the ratios.
# Each time is the best of three, but for QuantLib's swap book, which is one path.
# It fails if a peer's answer is over four standard errors from riskmc's.
# Needs gcc, g++ and QuantLib; on Debian it installs what is missing if it can.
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

g++ -std=c++17 -O2 -march=native peers/quantlib.cpp -o "$work/quantlib" -lQuantLib
go test -c -o "$work/riskmc" .
go test -c -tags purego -o "$work/purego" .

# Each prints lines of: who, kernel set, and then "time" job time unit, or "answer" job value error.
ours() {
	GODEBUG=${3:-} "$work/$2" -test.run '^$' -test.bench Peer -test.cpu 1 -test.count 3 |
		awk -v set="$1" '
			/^BenchmarkPeer/ && NF > 2 { sub(".*/", "", $1); print "riskmc", set, "time", $1, $(NF-1), $NF }
			$2 == "answer" { print "riskmc", set, $2, $3, $4, $5 }'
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
} >"$work/lines"
awk -f table.awk "$work/lines"
