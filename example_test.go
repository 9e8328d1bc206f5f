package lowbid_test

import (
	"encoding/json"
	"fmt"

	"github.com/lowbid-project/lowbid"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

// mean is the posterior of the mean of some numbers, each with a standard normal error.
type mean []float64

func (mean) Start() []float64                { return []float64{0} }
func (mean) Names() []string                 { return []string{"mu"} }
func (mean) Quantities(x, out []float64)     { out[0] = x[0] }
func (mean) LogPrior(_, _ []float64) float64 { return 0 }
func (m mean) Blocks() int                   { return len(m) }

func (m mean) Block(index int, _ []float64) (mcmc.Block, error) {
	return func(x, grad []float64) (float64, error) {
		miss := m[index] - x[0]
		if grad != nil {
			grad[0] += miss
		}
		return -miss * miss / 2, nil
	}, nil
}

func loadMean(data []byte) (mcmc.Model, error) {
	var m mean
	err := json.Unmarshal(data, &m)
	return m, err
}

// This is the whole main function of a program that is run as
//
//	mean fit numbers.json --out runs/mean
func ExampleMain() {
	lowbid.Main(lowbid.Program{Name: "mean", Summary: "Estimate a mean", Load: loadMean})
}

// A program's density can be checked without sampling it: at the mean of the
// data, the blocks' gradients cancel.
func ExampleProgram() {
	program := lowbid.Program{Name: "mean", Load: loadMean}
	model, _ := program.Load([]byte("[1, 2, 6]"))
	x, grad := []float64{3}, []float64{0}
	logDensity := model.LogPrior(x, grad)
	for index := range model.Blocks() {
		block, _ := model.Block(index, x)
		term, _ := block(x, grad)
		logDensity += term
	}
	fmt.Println(logDensity, grad)
	// Output: -7 [0]
}
