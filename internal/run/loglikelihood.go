package run

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/num/loo"
)

// logLikelihoodFile has a row for each unit, and a column for each draw, named by its chain and number.
const logLikelihoodFile = "log_likelihood.csv"

func (s *session) WriteLogLikelihood(units []string, chains, draws int, at func(draw, unit int) float64) error {
	if chains < 1 || draws%chains != 0 {
		return fmt.Errorf("%d draws do not make %d equal chains", draws, chains)
	}
	return s.WriteCSV(logLikelihoodFile, func(row model.Row) error {
		cells := []any{"auction"}
		for draw := range draws {
			cells = append(cells, fmt.Sprintf("chain%d_%d", draw/(draws/chains)+1, draw%(draws/chains)+1))
		}
		row(cells...)
		for unit, id := range units {
			cells[0] = id
			for draw := range draws {
				cells[1+draw] = at(draw, unit)
			}
			row(cells...)
		}
		return nil
	})
}

// leaveOneOut estimates each unit's predictive density from the stored log likelihoods.
func (r *Run) leaveOneOut() (units []loo.Unit, err error) {
	if err := r.CheckFitted(); err != nil {
		return nil, err
	}
	file, err := os.Open(r.Path(logLikelihoodFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, usage.Errorf("%s has no %s; only fits that have a likelihood can be compared", r.Dir, logLikelihoodFile)
	} else if err != nil {
		return nil, err
	}
	defer file.Close()
	damaged := func(cause any) error {
		return usage.Errorf("%s: %v; `%s` writes the file again", file.Name(), cause, r.Command("resume"))
	}
	reader := csv.NewReader(file)
	reader.ReuseRecord = true
	header, err := reader.Read()
	if err != nil {
		return nil, damaged(err)
	}
	perChain := len(slices.DeleteFunc(slices.Clone(header), func(name string) bool { return !strings.HasPrefix(name, "chain1_") }))
	values := make([]float64, len(header)-1)
	if perChain == 0 || len(values)%perChain != 0 {
		return nil, damaged("the header does not name equal chains")
	}
	for {
		record, err := reader.Read()
		if errors.Is(err, io.EOF) && len(units) > 0 {
			return units, nil
		} else if err != nil {
			return nil, damaged(err)
		}
		for i, cell := range record[1:] {
			if values[i], err = strconv.ParseFloat(cell, 64); err != nil || math.IsInf(values[i], 0) || math.IsNaN(values[i]) {
				line, _ := reader.FieldPos(0)
				return nil, usage.Errorf("%s, line %d: draw %d has no finite log likelihood, so this fit cannot be compared; see its warnings", file.Name(), line, i+1)
			}
		}
		units = append(units, loo.Estimate(slices.Collect(slices.Chunk(values, perChain))))
	}
}

// Ranking is one fit's place in a comparison. Differences are from the best fit.
type Ranking struct {
	Run          string `json:"run"`
	ELPD         Number `json:"elpd_loo"`
	SE           Number `json:"se"`
	Difference   Number `json:"elpd_diff"`
	DifferenceSE Number `json:"se_diff"`
	Parameters   Number `json:"p_loo"`
	Units        int    `json:"auctions"`
	// Unreliable counts the units whose Pareto k is above 0.7.
	Unreliable int  `json:"unreliable_auctions"`
	Converged  bool `json:"converged"`

	elpds []float64
}

// Compare ranks fits of the same data by PSIS-LOO, the best first.
func Compare(runs []*Run) ([]Ranking, error) {
	rankings := make([]Ranking, len(runs))
	for i, r := range runs {
		units, err := r.leaveOneOut()
		if err != nil {
			return nil, err
		}
		if r.Data.OutcomeHash != runs[0].Data.OutcomeHash || i > 0 && len(units) != rankings[0].Units {
			return nil, usage.Errorf("%s (%s) and %s (%s) were fitted to different data; compare fits that kept the same auctions and bids",
				runs[0].Dir, runs[0].Data.Size, r.Dir, r.Data.Size)
		}
		fit, err := r.loadPart(fitScope)
		if err != nil {
			return nil, err
		}
		rankings[i] = rank(r.Dir, units, fit.converged())
	}
	slices.SortStableFunc(rankings, func(a, b Ranking) int { return cmp.Compare(b.ELPD, a.ELPD) })
	for i := range rankings {
		sum, standardError := loo.Difference(rankings[i].elpds, rankings[0].elpds)
		rankings[i].Difference, rankings[i].DifferenceSE = Number(sum), Number(standardError)
	}
	return rankings, nil
}

func rank(dir string, units []loo.Unit, converged bool) Ranking {
	ranking := Ranking{Run: dir, Units: len(units), Converged: converged}
	for _, unit := range units {
		ranking.elpds = append(ranking.elpds, unit.ELPD)
		ranking.Parameters += Number(unit.Penalty)
		if unit.Shape > loo.ReliableShape {
			ranking.Unreliable++
		}
	}
	sum, standardError := loo.Total(ranking.elpds)
	ranking.ELPD, ranking.SE = Number(sum), Number(standardError)
	return ranking
}
