package cli

import (
	"bytes"
	"context"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/internal/run"
	"github.com/lowbid-project/lowbid/internal/run/calibrate"
)

// laterStudy is the toy's in a later release, whose new defaults change the model.
type laterStudy struct {
	toyStudy
	Shift float64 `toml:"shift"`
	Pool  string  `toml:"pool" choices:"never,always" format1:"never"`
}

func (s *laterStudy) Fit(ctx context.Context, session model.Session) (report.Document, error) {
	if s.Pool == "always" || s.Shift != 0 {
		s.Means = "common"
	}
	return s.toyStudy.Fit(ctx, session)
}

func TestANewDefaultDoesNotMoveAStoredRun(t *testing.T) {
	later := *toy
	later.Truth = nil // a calibration is registered once for a name
	later.NewStudy = func() model.Study { return &laterStudy{toyStudy{Means: "by-type"}, 0.5, "always"} }
	stored, _ := filepath.Abs("testdata/format-1/toy")
	enterToyFolder(t)
	if err := os.CopyFS("run", os.DirFS(stored)); err != nil {
		t.Fatal(err)
	}
	plain := strings.Replace(fileText(t, "run/study.toml"), "format = 1\n", "", 1)
	putFile(t, "plain.toml", strings.Replace(plain, "../bids.csv", "bids.csv", 1))
	for _, command := range []string{
		"fit run/study.toml --out refit", "resume run --draws 30", "resume refit --draws 30", "report run",
		"fit run/study.toml --out second-refit", "fit plain.toml --out plain",
	} {
		var stderr bytes.Buffer
		if code := execute(t.Context(), newRootOf([]*model.Model{&later}), strings.Fields(command), io.Discard, &stderr); code != 0 {
			t.Fatalf("%s: exit %d: %s", command, code, &stderr)
		}
	}
	for _, dir := range []string{"run", "refit", "second-refit"} {
		requireText(t, fileText(t, dir+"/study.toml"), "shift = 0.0\n", "pool = 'never'\n")
		requireText(t, fileText(t, dir+"/report.html"), "Bids of large firms")
	}
	requireSameResults(t, "refit", "second-refit")
	// A file with no format is like flags.
	requireText(t, fileText(t, "plain/study.toml"), "shift = 0.5\n", "pool = 'always'\n")
	requireText(t, fileText(t, "plain/report.html"), "Bids of all firms")
}

// A study of format 1 is written again in today's format, and then read over today's defaults.
func TestFormat1DefaultsSurviveBeingStored(t *testing.T) {
	for _, m := range slices.Concat(models(), calibrate.Models(models())) {
		old, again := run.NewStudy(m), run.NewStudy(m)
		if err := run.UseFormat1Defaults(m.Name, old.Targets()...); err != nil {
			t.Fatal(err)
		}
		text, _ := settings.Format(old.Targets()...)
		file, err := settings.Parse(m.Name, text)
		if err == nil {
			err = file.Load(again.Targets()...)
		}
		if stored, _ := settings.Format(again.Targets()...); err != nil || !bytes.Equal(stored, text) {
			t.Errorf("%v: a new setting with choices needs a format1 tag. Format 1 means\n%s\nand is read again as\n%s", err, text, stored)
		}
	}
}

func TestAStudyFileIsNoSpec(t *testing.T) {
	for _, command := range []string{"solve", "simulate"} {
		requireText(t, expectLowbid(t, 2, command+" testdata/format-1/first-price/study.toml").stderr, "is a study file")
	}
}
