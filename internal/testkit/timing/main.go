// Command timing looks for secret-dependent running time in signing, by the
// fixed-against-random method of Reparaz, Balasch and Verbauwhede ("Dude, is my
// code constant time?"). It is statistical and wants a quiet machine, so it is
// not part of CI.
//
//	go run ./internal/testkit/timing [-samples N]
//
// It exits 1 if a real operation leaks, or if a deliberately leaky one goes unnoticed.
package main

import (
	"flag"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"time"
)

// threshold is the |t| that the method takes as clear evidence of a leak.
const threshold = 10

func main() {
	samples := flag.Int("samples", 20000, "measurements for each operation")
	flag.Parse()
	if *samples < 1000 {
		log.Fatal("use at least 1000 samples")
	}
	ok := true
	for _, s := range subjects() {
		t := largestT(measure(s, *samples))
		leaks := t > threshold
		verdict := "no leak found"
		if leaks {
			verdict = "LEAKS"
		}
		fmt.Printf("%-40s |t| = %6.1f  %s\n", s.name, t, verdict)
		ok = ok && leaks == s.leaky
	}
	if !ok {
		os.Exit(1)
	}
}

type measurement struct {
	class int // 0 for the fixed secret, 1 for a random one
	took  time.Duration
}

// measure prepares each run of measurements ahead, so that the preparation's
// traces in the caches do not tell the classes apart.
func measure(s subject, samples int) []measurement {
	all := make([]measurement, samples)
	for run := range slices.Chunk(all, 100) {
		work := make([]func(), len(run))
		for i := range run {
			run[i].class = rand.IntN(2)
			work[i] = s.prepare(run[i].class == 0)
		}
		for i := range run {
			start := time.Now()
			work[i]()
			run[i].took = time.Since(start)
		}
	}
	return all
}

// largestT crops the slow tail, which is mostly interruptions, at several points.
func largestT(all []measurement) (largest float64) {
	slices.SortFunc(all, func(a, b measurement) int { return int(a.took - b.took) })
	for _, percent := range []int{50, 75, 90, 99, 100} {
		largest = max(largest, welch(all[:len(all)*percent/100]))
	}
	return largest
}

// welch returns Welch's |t| between the classes.
func welch(all []measurement) float64 {
	var n, mean, squares [2]float64
	for _, m := range all {
		delta := float64(m.took) - mean[m.class]
		n[m.class]++
		mean[m.class] += delta / n[m.class]
		squares[m.class] += delta * (float64(m.took) - mean[m.class])
	}
	if min(n[0], n[1]) < 2 {
		return 0 // the classes are so far apart that a wider crop shows it
	}
	return math.Abs(mean[0]-mean[1]) / math.Sqrt(squares[0]/(n[0]-1)/n[0]+squares[1]/(n[1]-1)/n[1])
}
