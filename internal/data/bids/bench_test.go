package bids

import (
	"bufio"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

func benchmarkRead(b *testing.B, path string) {
	b.Helper()
	for b.Loop() {
		runtime.GC()
		d, err := Read([]string{path}, Options{}, FirstPrice())
		if err != nil {
			b.Fatal(err)
		}
		b.ReportMetric(float64(d.Read.Rows), "rows")
	}
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	b.ReportMetric(float64(memory.Sys)/1e6, "MB-from-OS") // the process's peak, so run one benchmark at a time
}

func BenchmarkMichigan(b *testing.B) { benchmarkRead(b, sharedData(b, "michigan")) }

// BenchmarkFiveMillionRows keeps every row as a bid, which takes the most memory.
func BenchmarkFiveMillionRows(b *testing.B) {
	path := filepath.Join(b.TempDir(), "bids.csv")
	file, err := os.Create(path)
	if err != nil {
		b.Fatal(err)
	}
	out, random := bufio.NewWriter(file), rand.New(rand.NewPCG(1, 1))
	fmt.Fprintln(out, "auction,bidder,type,bid,reserve")
	for auction := range 1_250_000 {
		reserve := 100_000 + random.IntN(10_000_000)
		for slot := range 4 {
			firm := 4*random.IntN(1250) + slot
			fmt.Fprintf(out, "C-%d,Firm %d Inc.,%s,%.2f,%d\n", auction, firm, []string{"small", "large"}[firm%2], float64(reserve)*(0.6+0.4*random.Float64()), reserve)
		}
	}
	if err := errors.Join(out.Flush(), file.Close()); err != nil {
		b.Fatal(err)
	}
	benchmarkRead(b, path)
}
