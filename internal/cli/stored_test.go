package cli

import (
	"encoding/json"
	"fmt"
	"html"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/base/durable"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/run"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
)

// Each folder in testdata holds runs as a release wrote them, and is never changed.
// The checks are exact on what was stored, and allow for another processor in what is computed again.
func TestStoredRunsOpen(t *testing.T) {
	if *newFixture != "" {
		writeFixtures(t, *newFixture)
	}
	formats, _ := filepath.Glob("testdata/format-*")
	for _, format := range formats {
		for _, f := range fixtures {
			if _, err := os.Stat(filepath.Join(format, f.name)); err != nil && f.since > 1 {
				continue
			}
			t.Run(filepath.Base(format)+"/"+f.name, func(t *testing.T) {
				t.Parallel()
				s := storedRun{T: t, fixture: f, original: filepath.Join(format, f.name), dir: filepath.Join(t.TempDir(), "run")}
				if err := os.CopyFS(s.dir, os.DirFS(s.original)); err != nil {
					t.Fatal(err)
				}
				if f.stopAt == "" {
					s.checkFinished()
				} else {
					s.checkInterrupted()
				}
			})
		}
	}
}

type storedRun struct {
	*testing.T
	fixture
	original, dir string
}

func (s storedRun) do(code int, command, flags string) toyOutput {
	s.Helper()
	return s.expect(s.T, code, command+" "+s.dir+" "+flags)
}

func (s storedRun) summary(status string) (summary run.Summary) {
	s.Helper()
	if err := json.Unmarshal([]byte(s.do(0, "summary", "--json").stdout), &summary); err != nil || summary.Status != status {
		s.Fatalf("%+v, %v; want %s", summary, err, status)
	}
	return summary
}

// columns returns a column of the fixture and of the run, row for row. A policy's status quo
// has moved to its first row, and summary.csv may have more rows at its end.
func (s storedRun) columns(file, column string) (stored, now []float64) {
	stored, now = numberColumn(s.T, s.original+"/"+file, column), numberColumn(s.T, s.dir+"/"+file, column)
	if file == "summary.csv" {
		return stored, now[:min(len(now), len(stored))]
	}
	if strings.HasPrefix(file, "counterfactuals/") && numberColumn(s.T, s.dir+"/"+file, "payment_change")[0] == 0 {
		if at := slices.Index(numberColumn(s.T, s.original+"/"+file, "payment_change"), 0); at > 0 {
			stored = slices.Concat(stored[at:at+1], stored[:at], stored[at+1:])
		}
	}
	return stored, now
}

// requireKept compares columns with the fixture's, to within a thousandth of their largest value.
func (s storedRun) requireKept(file string, columns ...string) {
	s.Helper()
	for _, column := range columns {
		want, got := s.columns(file, column)
		known := sample.Known(want)
		if len(known) == 0 {
			s.Fatalf("%s of %s is empty in the fixture", column, file)
		}
		s.allowForWidening(file, column, want, got)
		tolerance := 1e-3 * max(slices.Max(known), -slices.Min(known))
		if !slices.EqualFunc(want, got, func(a, b float64) bool { return math.Abs(a-b) <= tolerance || math.IsNaN(a) && math.IsNaN(b) }) {
			s.Errorf("%s of %s was %.6g, and is now %.6g", column, file, want, got)
		}
	}
}

// allowForWidening passes the ends of stored intervals that missed their own estimates, if they now hold them.
func (s storedRun) allowForWidening(file, column string, want, got []float64) {
	for suffix, side := range map[string]float64{"_q2.5": -1, "_q97.5": 1} {
		name, isEnd := strings.CutSuffix(column, suffix)
		if !isEnd || len(got) != len(want) {
			continue
		}
		stored, now := s.columns(file, name)
		for i, estimate := range stored {
			if side*(want[i]-estimate) < 0 && side*(got[i]-now[i]) >= 0 {
				want[i] = got[i]
			}
		}
	}
}

func (s storedRun) remove(names ...string) {
	for _, name := range names {
		if err := durable.RemoveAll(filepath.Join(s.dir, name)); err != nil {
			s.Fatal(err)
		}
	}
}

func (s storedRun) checkFinished() {
	before, policy := s.summary(run.StatusDone), strings.Fields(s.policy)[0]
	means := numberColumn(s.T, s.original+"/summary.csv", "mean")
	if !slices.EqualFunc(before.Estimates, means, func(e run.Estimate, mean float64) bool { return float64(e.Mean) == mean || math.IsNaN(mean) }) {
		s.Errorf("summary gives %+v, but summary.csv has %v", before.Estimates, means)
	}
	if !slices.Equal(before.Counterfactuals, []string{policy}) || len(before.Findings) == 0 {
		s.Errorf("the summary is %+v", before)
	}
	s.do(0, "report", "")
	requireText(s.T, html.UnescapeString(fileText(s.T, s.dir+"/report.html")), append(before.Findings, "policy = ['"+policy)...)

	// The policy comes out the same from its stored cells, and then from the stored fit alone.
	table := "counterfactuals/" + policy + ".csv"
	for _, removed := range []string{table, "state/steps/" + policy} {
		s.remove(table, removed)
		s.do(0, "counterfactual", s.policy)
		if s.original == filepath.Join("testdata", "format-1", "nonparametric") {
			// The stored table set the model against what was paid, 0.7483. These are the model's on both sides.
			for setting, want := range []float64{0.7498, 0.7399} {
				check.Absolute(s.T, "the payment", numberColumn(s.T, s.dir+"/"+table, "payment")[setting], want, 2e-4)
			}
			continue
		}
		s.requireKept(table, "payment", "payment_change", "payment_change_q2.5", "payment_change_q97.5")
	}

	s.remove("summary.csv", "costs.csv", "draws")
	s.do(0, "resume", "")
	s.requireKept("summary.csv", "mean", "sd")
	if !s.isToy() {
		s.requireKept("costs.csv", "cost", "cost_q2.5")
		s.requireMarkupsInMoney()
	}

	s.do(0, "resume", s.extension)
	after := s.summary(run.StatusDone)
	if work(after) <= work(before) {
		s.Errorf("%s did not extend the run: %+v", s.extension, after)
	}
	if len(before.Samplings) > 0 {
		_, draws, _ := strings.Cut(fileText(s.T, s.original+"/draws/chain-2.csv"), "lp__")
		kept := []string{draws}
		if before.Samplings[0].Sampler == "population" { // each of its short chains grows in its place
			kept = strings.Split(draws, "\n")
		}
		requireText(s.T, fileText(s.T, s.dir+"/draws/chain-2.csv"), kept...)
	}
}

// work counts draws and replicates.
func work(summary run.Summary) (count int) {
	for _, sampling := range summary.Samplings {
		count += sampling.Draws
	}
	for _, resampling := range summary.Resamplings {
		count += resampling.Replicates - resampling.Failed
	}
	return count
}

func (s storedRun) requireMarkupsInMoney() {
	file, income := s.dir+"/costs.csv", "bid"
	if s.name == "scaling" {
		income = "revenue"
	}
	costs, markups := numberColumn(s.T, file, "cost"), numberColumn(s.T, file, "markup")
	for i, amount := range numberColumn(s.T, file, income) {
		if math.Abs(costs[i]+markups[i]-amount) > 1e-9*(math.Abs(costs[i])+amount) {
			s.Fatalf("a %s of %v has the cost %v and the markup %v", income, amount, costs[i], markups[i])
		}
	}
}

func (s storedRun) checkInterrupted() {
	before := s.summary(run.StatusUnfinished)
	requireText(s.T, s.do(2, "counterfactual", s.policy).stderr, "not finished")
	drawn := work(before)
	if (drawn > 0) != (s.stopAt == "sampling") {
		s.Fatalf("a run that stopped at %s has %d draws", s.stopAt, drawn)
	}
	s.do(0, "resume", fmt.Sprint("--placement chains --draws ", drawn+20))
	after := s.summary(run.StatusDone)
	if work(after) != drawn+20 || after.Samplings[0].Failures > 0 {
		s.Errorf("the resumed run is %+v", after)
	}
	if drawn > 0 {
		const quantity = "sigma_u"
		var kept []float64
		for chain := range after.Samplings[0].Chains {
			file := fmt.Sprintf("%s/draws/chain-%d.csv", s.dir, chain+1)
			kept = append(kept, numberColumn(s.T, file, quantity)[:drawn]...)
		}
		e := before.Estimates[slices.IndexFunc(before.Estimates, func(e run.Estimate) bool { return e.Name == quantity })]
		if math.Abs(sample.Mean(kept)-float64(e.Mean)) > 1e-12 {
			s.Errorf("the stored draws of %s had the mean %v, and now have %v", quantity, e.Mean, sample.Mean(kept))
		}
	}
	s.do(0, "counterfactual", s.policy)
	requireText(s.T, html.UnescapeString(fileText(s.T, s.dir+"/report.html")), after.Findings...)
}
