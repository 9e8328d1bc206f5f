// Command logistic fits a Bayesian logistic regression with lowbid's samplers
// and cluster. Its data are a CSV file with a header: an outcome of 0 or 1, and
// then the predictors.
//
//	go run ./examples/logistic fit examples/logistic/wins.csv --out runs/wins
package main

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/lowbid-project/lowbid"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

func main() {
	lowbid.Main(lowbid.Program{Name: "logistic", Summary: "Fit a Bayesian logistic regression", Load: load})
}

const (
	priorSD = 2.5
	// Blocks are cut from the data, never from the number of workers.
	rowsPerBlock = 50
)

type regression struct {
	names []string
	rows  [][]float64 // the outcome, then the predictors
}

func load(data []byte) (mcmc.Model, error) {
	records, err := csv.NewReader(bytes.NewReader(data)).ReadAll()
	if err != nil {
		return nil, err
	}
	if len(records) < 2 {
		return nil, errors.New("it needs a header and at least one row")
	}
	r := &regression{names: []string{"intercept"}}
	for _, predictor := range records[0][1:] {
		r.names = append(r.names, "slope["+predictor+"]")
	}
	for i, record := range records[1:] {
		row := make([]float64, len(record))
		for k, cell := range record {
			if row[k], err = strconv.ParseFloat(cell, 64); err != nil || math.IsNaN(row[k]) || math.IsInf(row[k], 0) {
				return nil, fmt.Errorf("row %d: %q is not a number", i+1, cell)
			}
		}
		if row[0] != 0 && row[0] != 1 {
			return nil, fmt.Errorf("row %d: the outcome must be 0 or 1", i+1)
		}
		r.rows = append(r.rows, row)
	}
	return r, nil
}

func (r *regression) Start() []float64            { return make([]float64, len(r.names)) }
func (r *regression) Names() []string             { return r.names }
func (r *regression) Quantities(x, out []float64) { copy(out, x) }
func (r *regression) Blocks() int                 { return (len(r.rows) + rowsPerBlock - 1) / rowsPerBlock }

func (r *regression) LogPrior(x, grad []float64) (sum float64) {
	for i, v := range x {
		sum -= v * v / (2 * priorSD * priorSD)
		if grad != nil {
			grad[i] -= v / (priorSD * priorSD)
		}
	}
	return sum
}

// Block has nothing to prepare. A model that solves equations would solve them
// at the reference here, and start each later solve from that.
func (r *regression) Block(index int, _ []float64) (mcmc.Block, error) {
	rows := r.rows[index*rowsPerBlock : min((index+1)*rowsPerBlock, len(r.rows))]
	return func(x, grad []float64) (sum float64, _ error) {
		for _, row := range rows {
			logOdds := x[0]
			for i := 1; i < len(x); i++ {
				logOdds += x[i] * row[i]
			}
			sum += row[0]*logOdds - max(logOdds, 0) - math.Log1p(math.Exp(-math.Abs(logOdds)))
			if grad != nil {
				residual := row[0] - 1/(1+math.Exp(-logOdds))
				grad[0] += residual
				for i := 1; i < len(x); i++ {
					grad[i] += residual * row[i]
				}
			}
		}
		return sum, nil
	}, nil
}
