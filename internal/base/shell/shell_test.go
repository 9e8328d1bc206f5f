package shell

import (
	"slices"
	"testing"
)

func TestSplitUndoesJoin(t *testing.T) {
	words := []string{"plain", "", "two words", "O'Neil & \"Sons\"", `C:\data\ new`, "$HOME;*", "é\n"}
	if got, err := Split(Join(words)); err != nil || !slices.Equal(got, words) {
		t.Errorf("%q, %v", got, err)
	}
}

func TestSplitReadsWhatPeopleType(t *testing.T) {
	got, err := Split(` merger  --firms "A B,C's" --data C:\new\bids.csv a\ b`)
	if err != nil || !slices.Equal(got, []string{"merger", "--firms", "A B,C's", "--data", `C:\new\bids.csv`, "a b"}) {
		t.Errorf("%q, %v", got, err)
	}
	if _, err := Split("it's"); err == nil {
		t.Error("an open quote was accepted")
	}
}
