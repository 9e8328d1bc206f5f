package random

import "testing"

func TestNeighbouringKeysShareNothing(t *testing.T) {
	seen := map[uint64]bool{}
	for key := range 2 * 4 * 4 * 4 {
		stream := New(uint64(key&3), []string{"a", "b"}[key>>6], key>>2&3, key>>4&3)
		for range 100 {
			value := stream.Uint64()
			if seen[value] {
				t.Fatalf("key %d repeats a value of another stream", key)
			}
			seen[value] = true
		}
	}
}

// Stored runs resume on these streams, so they must never change.
func TestStreamsAreFixed(t *testing.T) {
	stream := New(1, "test", 2, 3)
	if u, z := stream.Float64(), stream.NormFloat64(); u != 0.7894410709216092 || z != 2.3572631278128346 {
		t.Errorf("got %v and %v", u, z)
	}
}
