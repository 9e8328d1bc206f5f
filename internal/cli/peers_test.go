package cli

import (
	"encoding/json"
	"errors"
	"math"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/run"
)

// numbersFromR returns the numbers that a script prints. It skips the test if
// R or the package that the script needs is absent.
func numbersFromR(t *testing.T, needed, script string) (numbers []float64) {
	t.Helper()
	const absent = 77
	check := `if (system.file(package = "` + needed + `") == "") quit(status = ` + strconv.Itoa(absent) + `); options(digits = 17)`
	out, err := exec.CommandContext(t.Context(), "Rscript", "-e", check, "-e", strings.ReplaceAll(script, "\t", " ")).Output()
	exit, exited := errors.AsType[*exec.ExitError](err)
	switch {
	case errors.Is(err, exec.ErrNotFound) || exited && exit.ExitCode() == absent:
		t.Skipf("R's package %s is not installed", needed)
	case exited:
		t.Fatalf("%s", exit.Stderr)
	case err != nil:
		t.Fatal(err)
	}
	for word := range strings.FieldsSeq(string(out)) {
		number, err := strconv.ParseFloat(word, 64)
		if err != nil {
			t.Fatalf("R printed %s", out)
		}
		numbers = append(numbers, number)
	}
	return numbers
}

func requireSameNumbers(t *testing.T, ours []run.Number, theirs []float64) {
	t.Helper()
	for i, number := range ours {
		if len(theirs) != len(ours) || !(math.Abs(float64(number)-theirs[i]) <= 1e-8*math.Abs(theirs[i])) {
			t.Fatalf("we have %v, and R has %v", ours, theirs)
		}
	}
}

func TestRAgreesOnARunsFiles(t *testing.T) {
	enterToyFolder(t)
	expectToy(t, 0, "fit toy bids.csv --out run")
	var means, diagnostics []run.Number
	for _, e := range toySummary(t, "run").Estimates {
		means, diagnostics = append(means, e.Mean), append(diagnostics, e.BulkESS, e.TailESS, e.RHat, e.MCSE)
	}
	t.Run("rstan", func(t *testing.T) {
		requireSameNumbers(t, means, numbersFromR(t, "rstan",
			`cat(colMeans(as.matrix(rstan::read_stan_csv(Sys.glob("run/draws/*.csv"))))[c("sigma", "mean[1]", "mean[2]")])`))
	})
	t.Run("posterior", func(t *testing.T) {
		requireSameNumbers(t, diagnostics, numbersFromR(t, "posterior", `
			chains <- lapply(Sys.glob("run/draws/*.csv"), read.csv, comment.char = "#")
			for (k in 2:4) {
				x <- sapply(chains, function(chain) chain[[k]])
				cat(posterior::ess_bulk(x), posterior::ess_tail(x), posterior::rhat(x), posterior::mcse_mean(x), "")
			}`))
	})
	t.Run("loo", func(t *testing.T) {
		expectToy(t, 0, "fit toy bids.csv --out pooled --means common")
		var result struct{ Runs []run.Ranking }
		if err := json.Unmarshal([]byte(expectToy(t, 0, "compare run pooled --json").stdout), &result); err != nil {
			t.Fatal(err)
		}
		second := result.Runs[1]
		requireSameNumbers(t, []run.Number{second.Difference, second.DifferenceSE, second.ELPD, second.SE, second.Parameters}, numbersFromR(t, "loo", `
			fits <- lapply(c("run", "pooled"), function(dir) {
				x <- t(as.matrix(read.csv(file.path(dir, "log_likelihood.csv"))[-1]))
				loo::loo(x, r_eff = loo::relative_eff(exp(x), chain_id = rep(1:4, each = nrow(x) / 4)))
			})
			cat(loo::loo_compare(fits)[2, c("elpd_diff", "se_diff", "elpd_loo", "se_elpd_loo", "p_loo")])`))
	})
}
