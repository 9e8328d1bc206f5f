//go:build unix

package bench

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/testkit/versus"
)

// BenchmarkGrowth runs each model's fit, from reading to the report, on simulated data of
// the usual size and of ten times that. The draws and replicates are few, and fixed.
func BenchmarkGrowth(b *testing.B) {
	p := build(b)
	lines := [][]string{{"Model", "Auctions", "Flags", "CPU", "At ten times", "Growth", "Peak memory", "At ten times", "Growth"}}
	for _, fit := range []struct {
		model    string
		auctions int
		flags    string
	}{
		{"first-price", 1000, "--chains 1 --warmup 50 --draws 100"},
		{"nonparametric", 15000, "--bootstrap 50"},
		{"entry", 700, "--bootstrap 10"},
		{"scaling", 440, "--chains 1 --warmup 50 --draws 100 --bootstrap 1000"},
		{"negotiation", 7000, "--bootstrap 2"},
	} {
		b.Run(fit.model, func(b *testing.B) {
			p, costs := program{b, p.dir}, [2]cost{}
			for i, auctions := range []int{fit.auctions, 10 * fit.auctions} {
				command := []string{"fit", fit.model, p.simulate(fit.model, auctions), "--workers", "1", "--out", fmt.Sprint(fit.model, i)}
				costs[i] = p.run(slices.Concat(command, strings.Fields(fit.flags))...)
			}
			line := []string{fit.model, strconv.Itoa(fit.auctions), "`" + fit.flags + "`"}
			add := func(usual, large float64, unit string) {
				line = append(line, versus.Figure(usual)+unit, versus.Figure(large)+unit, fmt.Sprintf("%.1f×", large/usual))
			}
			add(costs[0].cpu, costs[1].cpu, " s")
			add(costs[0].memory/1e6, costs[1].memory/1e6, " MB")
			lines = append(lines, line)
		})
	}
	fmt.Print("\n", versus.Markdown(lines))
}
