package run

import (
	"context"
	"encoding/json"
	"math"
	"path"

	"github.com/lowbid-project/lowbid/internal/node"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

// Number is null in JSON where it is not finite.
type Number float64

// MarshalJSON implements json.Marshaler.
func (n Number) MarshalJSON() ([]byte, error) {
	if math.IsNaN(float64(n)) || math.IsInf(float64(n), 0) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

// The values of Summary.Status.
const (
	StatusDone       = "done"
	StatusCapped     = "not-converged"
	StatusUnfinished = "unfinished"
)

// Summary is what the commands print about a fit.
type Summary struct {
	Run    string `json:"run"`
	Model  string `json:"model"`
	Status string `json:"status"`
	// Converged is true if the fit is finished and any chains pass the test.
	Converged       bool         `json:"converged"`
	Data            string       `json:"data"`
	DroppedRows     int          `json:"dropped_rows"`
	Samplings       []Sampling   `json:"sampling"`
	Resamplings     []Resampling `json:"bootstrap"`
	Estimates       []Estimate   `json:"estimates"`
	Findings        []string     `json:"findings"`
	Warnings        []string     `json:"warnings"`
	Counterfactuals []string     `json:"counterfactuals"`
}

// Estimate is a row of summary.csv.
type Estimate struct {
	Name    string `json:"name"`
	Mean    Number `json:"mean"`
	SD      Number `json:"sd"`
	Lower   Number `json:"q2.5"`
	Median  Number `json:"q50"`
	Upper   Number `json:"q97.5"`
	BulkESS Number `json:"ess_bulk"`
	TailESS Number `json:"ess_tail"`
	RHat    Number `json:"rhat"`
	MCSE    Number `json:"mcse"`
}

// Summary describes the fit. For an unfinished one it uses the draws so far:
// those that client has, unless it is nil, or else those in the folder.
func (r *Run) Summary(ctx context.Context, client node.Client) (*Summary, error) {
	fit, err := r.currentFit(ctx, client)
	if err != nil {
		return nil, err
	}
	s := &Summary{
		Run: r.Dir, Model: r.Study.Model.Name, Status: StatusDone, Converged: r.journal.Fitted && fit.converged(),
		Data: r.Data.Size, DroppedRows: len(r.Data.Dropped), Samplings: append([]Sampling{}, fit.Samplings...), Estimates: []Estimate{},
		Resamplings: append([]Resampling{}, fit.Resamplings...),
		Findings:    append([]string{}, fit.Document.Findings...), Warnings: texts(fit.warnings()), Counterfactuals: []string{},
	}
	if !r.journal.Fitted {
		s.Status = StatusUnfinished
	} else if !s.Converged && r.Study.Sampler.Draws == 0 {
		s.Status = StatusCapped
	}
	for _, e := range fit.Estimates {
		s.Estimates = append(s.Estimates, Estimate{
			e.Name, Number(e.Mean), Number(e.SD), Number(e.Lower), Number(e.Median), Number(e.Upper),
			Number(e.BulkESS), Number(e.TailESS), Number(e.RHat), Number(e.MCSE),
		})
	}
	if analysis, err := r.Sensitivity(); err != nil {
		return nil, err
	} else if analysis != nil && r.journal.Fitted {
		s.Findings, s.Warnings = append(analysis.Findings(), s.Findings...), append(s.Warnings, texts(analysis.Warnings)...)
	}
	policies, err := r.policiesRun()
	s.Counterfactuals = append(s.Counterfactuals, policies...)
	return s, err
}

func (r *Run) currentFit(ctx context.Context, client node.Client) (*part, error) {
	if r.journal.Fitted {
		return r.loadPart(fitScope)
	}
	fit := &part{}
	fit.Doubts.Addf(true, "The fit is not finished, so any figures are provisional. If it is no longer running, continue it with `%s`.", r.Command("resume"))
	steps, err := r.List(inputValue(fitScope))
	if err != nil || !r.Study.Model.Sampled {
		return fit, err
	}
	for _, input := range steps {
		step := path.Base(input)
		result, err := r.drawsSoFar(ctx, client, fitScope+"/"+step)
		if err != nil {
			return nil, err
		}
		if result != nil && result.Draws() > 0 {
			fit.Estimates = result.Summaries()
			fit.Samplings = append(fit.Samplings, describeSampling(step, result, fit.Estimates))
		}
	}
	return fit, nil
}

func (r *Run) drawsSoFar(ctx context.Context, client node.Client, step string) (*mcmc.Result, error) {
	if client == nil {
		return r.storedDraws(step)
	}
	id, err := r.jobOfStep(ctx, client, step)
	if err != nil {
		return nil, err
	} else if id == "" {
		return r.storedDraws(step)
	}
	snapshot, err := client.Snapshot(ctx, id)
	if err != nil {
		return nil, err
	}
	return mcmc.Read(snapshot)
}
