package mcmc

import (
	"fmt"
	"strconv"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/pkg/task"
)

const (
	// stateFormat numbers the layout of the records and streams below.
	stateFormat = 1

	headerRecord = "sampler"
	// A dense metric can outgrow a state record, so tunings are appended to a stream.
	tuningStream = "tunings"
	searchStream = "mode-search"
)

func chainRecord(index int) string   { return "chain-" + strconv.Itoa(index+1) }
func warmupStream(index int) string  { return "warmup-" + strconv.Itoa(index+1) }
func exampleStream(index int) string { return "examples-" + strconv.Itoa(index+1) }
func drawStream(index int) string    { return "draws-" + strconv.Itoa(index+1) }

// header describes a job's other records, and says how far the job has come.
type header struct {
	Format       int
	Settings     Settings
	Names        []string
	Dimension    int
	TuningOffset int // where the current tuning begins in its stream
	Checked      int // draws per chain at the last test of convergence
	Earlier      int // draws per chain in the result that this job extends
	Final        int // draws per chain in the result; 0 until the job is done
	// Search counts the evaluations of the mode search, and SearchFailure is the first cause of its failures.
	Search        Counts
	SearchFailure string
}

func (h *header) usesGradient() bool { return h.Settings.Sampler != Metropolis }

func (h *header) warmupRecords(streams map[string][]byte, index int) []record {
	if h.usesGradient() {
		return readRecords(streams[warmupStream(index)], h.Dimension, h.Dimension)
	}
	return readRecords(streams[warmupStream(index)], h.Dimension, 0)
}

// state is a job's memory. It has no chains until the mode is found.
type state struct {
	header
	tuning  tuning
	chains  []chain
	streams map[string][]byte
}

// readState decodes a snapshot. An empty one gives a state of format 0.
func readState(snapshot task.Snapshot) (state, error) {
	s := state{streams: map[string][]byte{}}
	for name, data := range snapshot.Streams {
		s.streams[name] = data[:len(data):len(data)]
	}
	encoded, ok := snapshot.State[headerRecord]
	if !ok {
		return s, nil
	}
	err := codec.Decode(encoded, &s.header)
	if s.Format > stateFormat {
		return s, fmt.Errorf("the chains were saved in format %d by a later release; upgrade to open them", s.Format)
	}
	if tunings := s.streams[tuningStream]; err == nil && len(tunings) > s.TuningOffset {
		err = codec.Decode(tunings[s.TuningOffset:], &s.tuning)
		s.chains = make([]chain, s.Settings.Chains)
	}
	for i := 0; err == nil && i < len(s.chains); i++ {
		err = codec.Decode(snapshot.State[chainRecord(i)], &s.chains[i])
	}
	if err != nil {
		return s, fmt.Errorf("the saved chains are damaged: %w", err)
	}
	return s, nil
}

func (j *job) appendStream(name string, data []byte) {
	j.streams[name] = append(j.streams[name], data...)
	j.writer.Append(name, data)
}

func (j *job) setTuning(t tuning) {
	j.tuning, j.TuningOffset = t, len(j.streams[tuningStream])
	j.appendStream(tuningStream, codec.Encode(t))
}

func (s *state) records() map[string][]byte {
	records := map[string][]byte{headerRecord: codec.Encode(s.header)}
	for i, c := range s.chains {
		records[chainRecord(i)] = codec.Encode(c)
	}
	return records
}
