package mcmc

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/lowbid-project/lowbid/internal/job/checkpoint"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// job is the coordinator's side: it finds the mode, warms the chains up and samples.
type job struct {
	state
	host  task.Host
	kind  string
	model Model

	writer *checkpoint.Writer

	costs         costs
	stretchLength int
	expectedDraws int
	lastCheck     string
}

func runJob(ctx context.Context, host task.Host, kind string, model Model) error {
	settings, err := resolveSettings(host.Settings(), model)
	if err != nil {
		return err
	}
	snapshot, err := host.Restore(ctx)
	if err != nil {
		return err
	}
	j := &job{host: host, kind: kind, model: model, stretchLength: 1}
	j.writer = checkpoint.NewWriter(host, j.records)
	if j.state, err = readState(snapshot); err != nil {
		return err
	}
	if j.Format > 0 && j.Settings.unextendable() != settings.unextendable() {
		return errors.New("only draws, max-draws and placement can change once sampling has begun")
	}
	j.Format, j.Settings, j.Earlier, j.Final = stateFormat, settings, max(j.Earlier, j.Final), 0
	j.Names, j.Dimension = model.Names(), len(model.Start())
	if j.Dimension == 0 || len(j.Names) == 0 {
		return errors.New("the model needs at least one dimension and one quantity to report")
	}
	j.expectedDraws = cmp.Or(settings.Draws, min(settings.MaxDraws, max(j.Checked, 4*minESS/settings.Chains)))
	err = j.run(ctx)
	return cmp.Or(j.writer.Save(ctx), err)
}

func (j *job) run(ctx context.Context) error {
	if j.chains == nil {
		if err := j.begin(ctx); err != nil {
			return err
		}
	}
	for j.tuning.Since < j.Settings.Warmup {
		end := windowEnd(j.tuning.Since, j.Settings.Warmup)
		if err := j.advance(ctx, end); err != nil {
			return err
		}
		if err := j.retune(ctx, end); err != nil {
			return err
		}
	}
	for {
		draws := cmp.Or(j.Settings.Draws, min(max(nextCheck(j.Checked), j.Earlier), j.Settings.MaxDraws))
		if err := j.advance(ctx, j.Settings.Warmup+draws); err != nil {
			return err
		}
		if j.Settings.Draws > 0 || draws == j.Settings.MaxDraws || j.mayStop(draws) {
			j.Final = draws
			return nil
		}
		j.Checked = draws
	}
}

func (j *job) begin(ctx context.Context) error {
	evaluate, err := j.journalledDensity(ctx)
	if err != nil {
		return err
	}
	search := modeSearch{evaluate: evaluate, hasGradient: j.usesGradient(), reportHeight: func(logDensity float64) {
		j.host.Report(task.Progress{Stage: "finding the mode", Note: fmt.Sprintf("log density %.1f", logDensity)})
	}}
	if err := search.run(j.model.Start()); err != nil {
		return err
	}
	j.tuning = tuning{Reference: search.reference, Metric: search.metric}
	if j.chains, err = j.startChains(ctx, search.best); err != nil {
		return err
	}
	j.setTuning(j.tuning)
	return nil
}

// nextCheck spaces the tests of convergence by draws, about a tenth apart.
func nextCheck(checked int) int { return max(100, checked+50*max(1, checked/500)) }

// mayStop reports whether the chains have converged, or are stuck: a tenth of the
// way to the cap, their pace would not give a third of the ESS that is needed.
func (j *job) mayStop(draws int) bool {
	worst := Worst(j.result(draws).Summaries())
	j.lastCheck = fmt.Sprintf("R-hat %.3f, ESS %.0f", worst.RHat, worst.ESS)
	// ESS grows with the draws, and R-hat's excess over 1 shrinks with them.
	if shortfall := max(minESS/worst.ESS, (worst.RHat-1)/(maxRHat-1)); finite(shortfall) {
		j.expectedDraws = int(shortfall * float64(draws))
	}
	j.expectedDraws = min(max(j.expectedDraws, nextCheck(draws)), j.Settings.MaxDraws)
	pace := worst.ESS * float64(j.Settings.MaxDraws) / float64(draws)
	return worst.Converged() || draws >= max(500, j.Settings.MaxDraws/10) && 3*pace < minESS
}

func (j *job) reportChains() {
	progress := task.Progress{Stage: "sampling", Note: j.lastCheck}
	if j.tuning.Since < j.Settings.Warmup {
		progress.Stage = "warming up"
	}
	for _, c := range j.chains {
		progress.Done += int64(c.Iteration)
		progress.Total += int64(max(c.Iteration, j.Settings.Warmup+j.expectedDraws))
	}
	j.host.Report(progress)
}
