package mcmc_test

import (
	"fmt"
	"math/rand/v2"

	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

// Four chains of independent normal draws pass the test of convergence. They
// fail it once one of them is moved by a standard deviation.
func ExampleSummarize() {
	random := rand.New(rand.NewPCG(1, 2))
	chains := make([][]float64, 4)
	for i := range chains {
		for range 1000 {
			chains[i] = append(chains[i], 5+random.NormFloat64())
		}
	}
	mixed := mcmc.Summarize("mu", chains)
	fmt.Printf("%.1f %v\n", mixed.Mean, mcmc.Worst([]mcmc.Summary{mixed}).Converged())

	for k := range chains[0] {
		chains[0][k]++
	}
	apart := mcmc.Summarize("mu", chains)
	fmt.Printf("%.1f %v\n", apart.RHat, mcmc.Worst([]mcmc.Summary{apart}).Converged())
	// Output:
	// 5.0 true
	// 1.1 false
}
