package mcmc

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/lowbid-project/lowbid/internal/job/checkpoint"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// job is the coordinator's side: it explores the density, warms the chains up, samples and audits.
type job struct {
	state
	host  task.Host
	kind  string
	model Model

	writer   *checkpoint.Writer
	retained []*retained

	costs         costs
	stretchLength int
	expectedDraws int
	lastCheck     string
}

func runJob(ctx context.Context, host task.Host, kind string, model Model) error {
	asked, err := resolveRequest(host.Settings(), model)
	if err != nil {
		return err
	}
	j := &job{host: host, kind: kind, model: model, stretchLength: 1}
	j.writer = checkpoint.NewWriter(host, j.records)
	if err := j.restore(ctx, asked); err != nil {
		return err
	}
	// A refusal saves nothing, so the run is still whole for the model that began it.
	if err := j.requireSameModel(ctx); err != nil {
		return err
	}
	j.expectedDraws = cmp.Or(j.Settings.Draws, min(j.Settings.MaxDraws, max(j.Checked, 4*minESS/j.Settings.Chains)))
	if err = j.run(ctx); errors.Is(err, errChanged) {
		return err
	}
	return cmp.Or(j.writer.Save(ctx), err)
}

func (j *job) run(ctx context.Context) error {
	if j.chains == nil {
		if err := j.begin(ctx); err != nil {
			return err
		}
	}
	for j.Final == 0 {
		if err := j.warmUp(ctx); err != nil {
			return err
		}
		if err := j.sample(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (j *job) begin(ctx context.Context) error {
	found, err := j.explore(ctx)
	if err != nil {
		return err
	}
	t := tuning{Reference: found.reference, Metric: found.regions[0].Metric, Unfolded: found.unfolded}
	mode := found.mode
	if found.beyondFirstMode() {
		if t, mode, err = j.tuningFor(ctx, found.regions, found.reference); err != nil {
			return err
		}
	}
	chains, counts, err := j.startChains(ctx, &t, mode)
	if err != nil {
		return err
	}
	j.Surveyed, j.Discarded = j.audited(), counts
	j.setChains(chains)
	j.setTuning(t)
	return nil
}

// tuningFor returns the first tuning on a fold, and the folded point at its centre.
// Blocks are prepared there if they can be, and otherwise at fallback.
func (j *job) tuningFor(ctx context.Context, regions fold, fallback []float64) (tuning, point, error) {
	t := tuning{Metric: regions[0].Metric, Centre: regions[0].Centre}
	if regions.folds() {
		t.Fold = regions
	}
	var centre point
	for _, t.Reference = range [][]float64{t.Centre, fallback} {
		var err error
		centre, err = t.Fold.apply(j.density(ctx, false)).at(t.Reference)(t.Centre, j.usesGradient())
		if err != nil || centre.possible() {
			return t, centre, err
		}
	}
	// A region's centre may lie in a hole of the density. A chain's last point does not.
	if j.chains == nil {
		return t, centre, unusableStart(centre)
	}
	known := j.retainedRecords(1)[0][0].position
	folded := regions[0].at(regions[regions.owner(known)].whiten(known))
	centre, err := t.Fold.apply(j.density(ctx, false)).at(t.Reference)(folded, j.usesGradient())
	if err == nil && !centre.possible() {
		err = unusableStart(centre)
	}
	return t, centre, err
}

// restart sets the draws aside, and starts new chains on the fold that an audit asks for.
// It changes nothing unless it succeeds.
func (j *job) restart(ctx context.Context, v verdict) error {
	t, centre, err := j.tuningFor(ctx, v.remedy, j.tuning.Reference)
	if err != nil {
		return err
	}
	t.Unfolded = j.tuning.Unfolded
	chains, counts, err := j.startChains(ctx, &t, centre)
	if err != nil {
		return err
	}
	j.Discarded.add(counts)
	j.Survey.Evaluations += v.Evaluations
	j.Attempt, j.Checked, j.Earlier, j.Surveyed = j.Attempt+1, 0, 0, true
	j.retained, j.lastCheck = j.newRetained(), ""
	j.setChains(chains)
	j.setTuning(t)
	return nil
}

func (j *job) reportChains() {
	notes := []string{j.lastCheck, j.adviceOnSlots()}
	progress := task.Progress{Stage: "sampling", Note: strings.Trim(strings.Join(notes, "; "), "; ")}
	if j.tuning.Since < j.Settings.Warmup {
		progress.Stage = "warming up"
	}
	for _, c := range j.chains {
		progress.Done += int64(c.Iteration)
		progress.Total += int64(max(c.Iteration, j.Settings.Warmup+j.expectedDraws/j.Settings.members()))
	}
	j.host.Report(progress)
}
