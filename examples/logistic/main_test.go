package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// The tests run this test binary as the program.
func TestMain(m *testing.M) {
	if os.Getenv("RUN_AS_LOGISTIC") != "" {
		main()
	}
	os.Exit(m.Run())
}

func logistic(t *testing.T, wantCode int, args ...string) (stdout []byte, stderr string) {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	var messages bytes.Buffer
	cmd := exec.CommandContext(t.Context(), self, args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), "RUN_AS_LOGISTIC=1"), &messages
	stdout, err = cmd.Output()
	if _, exited := errors.AsType[*exec.ExitError](err); err != nil && !exited || cmd.ProcessState.ExitCode() != wantCode {
		t.Fatalf("%v: %v\n%s", args, err, &messages)
	}
	return stdout, messages.String()
}

// integratedMeans returns the posterior means by summing over a grid.
func integratedMeans(t *testing.T) (means [2]float64) {
	data, _ := os.ReadFile("wins.csv")
	model, err := load(data)
	if err != nil {
		t.Fatal(err)
	}
	total := 0.0
	for intercept := -2.0; intercept < 3; intercept += 0.05 {
		for slope := -2.0; slope < 1; slope += 0.03 {
			density := math.Exp(-(intercept*intercept + slope*slope) / (2 * priorSD * priorSD))
			for _, row := range model.(*regression).rows {
				density *= math.Abs(1 - row[0] - 1/(1+math.Exp(-intercept-slope*row[1])))
			}
			total, means[0], means[1] = total+density, means[0]+density*intercept, means[1]+density*slope
		}
	}
	return [2]float64{means[0] / total, means[1] / total}
}

func TestFitAgreesWithIntegration(t *testing.T) {
	stdout, _ := logistic(t, 0, "fit", "wins.csv", "--json", "--draws", "1000", "--out", filepath.Join(t.TempDir(), "run"))
	var result struct {
		Converged bool
		Estimates []struct{ Mean, MCSE float64 }
	}
	if err := json.Unmarshal(stdout, &result); err != nil || !result.Converged {
		t.Fatalf("%v: %s", err, stdout)
	}
	for i, want := range integratedMeans(t) {
		if got := result.Estimates[i]; !(math.Abs(got.Mean-want) < min(4*got.MCSE, math.Abs(want)/10)) {
			t.Errorf("got %+v, want %v", got, want)
		}
	}
}

func TestResumeInAnotherProcess(t *testing.T) {
	whole, parts := filepath.Join(t.TempDir(), "whole"), filepath.Join(t.TempDir(), "parts")
	logistic(t, 0, "fit", "wins.csv", "--draws", "50", "--out", whole)
	logistic(t, 0, "fit", filepath.Join(whole, "study.toml"), "--draws", "20", "--out", parts)
	logistic(t, 0, "resume", parts, "--draws", "50", "--placement", "shards")
	want, _ := os.ReadFile(filepath.Join(whole, "summary.csv"))
	if got, err := os.ReadFile(filepath.Join(parts, "summary.csv")); err != nil || !bytes.Equal(got, want) {
		t.Errorf("the summaries differ: %v", err)
	}
}

func TestBadDataAreAUsageError(t *testing.T) {
	if _, stderr := logistic(t, 2, "fit", "main.go", "--out", filepath.Join(t.TempDir(), "run")); !strings.HasPrefix(stderr, "logistic: main.go: ") {
		t.Errorf("got %q", stderr)
	}
}
