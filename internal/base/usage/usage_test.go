package usage

import (
	"fmt"
	"io"
	"testing"
)

func TestMarkSurvivesWrapping(t *testing.T) {
	if !Is(fmt.Errorf("reading: %w", Mark(io.EOF))) || Is(io.EOF) || Mark(nil) != nil {
		t.Error("only marked errors are usage errors")
	}
}

func TestNearest(t *testing.T) {
	known := []string{"seed", "chains", "outliers", "shape-covariate"}
	for word, want := range map[string]string{
		"sede": "seed", "Chain": "chains", "outleirs": "outliers", "shape_covariates": "shape-covariate", "bid": "", "": "",
	} {
		if got := Nearest(word, known); got != want {
			t.Errorf("Nearest(%q) = %q, want %q", word, got, want)
		}
	}
}
