package run

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/lowbid-project/lowbid/internal/base/durable"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/run/runfolder"
)

const (
	refitsDir   = "sensitivity"
	refitsValue = "refits"
)

// refit is the study under one other specification.
type refit struct {
	model.Alternative
	// Refusal says why the model would not take the specification with these data. The refit then has no folder.
	Refusal string

	run     *Run
	failure error
}

func (f *refit) dir() string { return refitsDir + "/" + f.Name }

// AskSensitivity adds the refits to the study, and reads their data. Complete runs them. A refit that
// was asked for before keeps its work. vary, unless empty, replaces the study's list.
func (r *Run) AskSensitivity(vary []string) error {
	if len(vary) > 0 {
		r.Study.Further.Vary = vary
	}
	alternatives, err := r.Study.alternatives()
	if err != nil {
		return err
	}
	var before, refits []*refit
	if _, err := r.Load(refitsValue, &before); err != nil {
		return err
	}
	checkData := sync.OnceValue(r.checkDataAreUnchanged)
	for _, alternative := range alternatives {
		f := &refit{Alternative: alternative}
		refits = append(refits, f)
		begun := slices.ContainsFunc(before, func(old *refit) bool { return old.Alternative == alternative })
		if err := r.prepareRefit(f, begun, checkData); err != nil {
			return err
		}
	}
	r.Study.Further.Sensitivity = true
	return cmp.Or(r.Save(refitsValue, refits), r.saveStudy())
}

// checkDataAreUnchanged makes sure that the refits differ from the run in their settings alone.
func (r *Run) checkDataAreUnchanged() error {
	if r.readHere {
		return nil
	}
	study, err := r.Study.clone()
	if err != nil {
		return err
	}
	if slices.Contains(study.Header.Data, standardInput) {
		return usage.Errorf("the refits read the data again, and %s read standard input; fit it from a file", r.Dir)
	}
	study.Header.Data = pathsFrom(r.Path(""), study.Header.Data)
	data, err := study.ReadData()
	switch {
	case err != nil:
		return usage.Errorf("the refits read the data again, from where %s says: %w", r.Path(runfolder.StudyFile), err)
	case data.Hash != r.Data.Hash:
		return usage.Errorf("the data no longer read as they did for %s (%s, and now %s); restore them, or fit them again",
			r.Dir, r.Data.Size, data.Size)
	}
	return nil
}

// prepareRefit makes a refit's folder unless it has one, and queues in it the run's policies.
func (r *Run) prepareRefit(f *refit, begun bool, checkData func() error) (err error) {
	if begun && r.Has(f.dir()+"/"+runfolder.StudyFile) {
		f.run, err = r.openRefit(f)
	} else if err = checkData(); err == nil {
		err = r.startRefit(f)
	}
	if f.run == nil {
		return err
	}
	defer f.run.Close()
	if err != nil {
		return err
	}
	return f.takePoliciesOf(r)
}

func (r *Run) startRefit(f *refit) error {
	study, _, err := r.Study.under(f.Alternative)
	if err != nil {
		return err
	}
	// An earlier refit of this name had other settings.
	if err := durable.RemoveAll(r.Path(f.dir())); err != nil {
		return err
	}
	study.Header.Data, study.Header.DataHash = pathsFrom(r.Path(""), study.Header.Data), ""
	data, err := study.ReadData()
	if usage.Is(err) {
		f.Refusal = err.Error()
		return nil
	} else if err != nil {
		return err
	}
	folder, err := runfolder.Create(r.Path(f.dir()))
	if err != nil {
		return err
	}
	f.run, err = Start(r.Program, folder, study, data)
	return err
}

func (f *refit) takePoliciesOf(base *Run) error {
	lines, err := base.policyLines()
	if err != nil {
		return err
	}
	own, err := f.run.policyLines()
	if err != nil {
		return err
	}
	for _, line := range lines {
		call, err := ParsePolicyCall(base.Study.Model, line)
		if err != nil {
			return err
		}
		paths := pathsFrom(base.Path(""), call.Scenario.Data)
		call.Scenario.Data = pathsWithin(f.run.Path(""), paths)
		if slices.Contains(own, call.Line()) {
			continue
		}
		call.Scenario.Data = paths
		// The results say which specifications lack a policy.
		if err := f.run.Queue(call); err != nil && !usage.Is(err) {
			return err
		}
	}
	return nil
}

func (r *Run) openRefit(f *refit) (*Run, error) {
	return openIn(r.Program, r.Sub(f.dir()), []*model.Model{r.Study.Model}, Writing)
}

// openRefits returns none unless the study asks for them.
func (r *Run) openRefits() (refits []*refit, err error) {
	if !r.Study.Further.Sensitivity {
		return nil, nil
	}
	found, err := r.Load(refitsValue, &refits)
	if err == nil && !found { // the run ended while it was reading their data
		err = cmp.Or(r.AskSensitivity(nil), r.mustLoad(refitsValue, &refits))
	}
	for i := 0; i < len(refits) && err == nil; i++ {
		switch f := refits[i]; {
		case f.Refusal != "":
			f.failure = errors.New(f.Refusal)
		case !r.Has(f.dir() + "/" + runfolder.StudyFile):
			f.failure = errors.New("its folder is gone; `sensitivity` makes it again")
		default:
			f.run, err = r.openRefit(f)
		}
	}
	if err != nil {
		closeRefits(refits)
		return nil, err
	}
	return refits, nil
}

func closeRefits(refits []*refit) {
	for _, f := range refits {
		if f.run != nil {
			_ = f.run.Close() // all that it wrote is on the disk
		}
	}
}

// complete notes a failure, which is a result like any other, and returns only an interruption.
func (f *refit) complete(ctx context.Context, options Options) error {
	if f.run == nil {
		return nil
	}
	err := f.run.completeOwn(ctx, options, false)
	if interrupted(err) {
		return err
	}
	f.failure = err
	return nil
}
