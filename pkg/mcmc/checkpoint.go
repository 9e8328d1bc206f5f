package mcmc

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/job/checkpoint"
)

const (
	// stateFormat numbers the layout of the records and streams below. Format 1 has no survey,
	// fold, audit or population. It is still written for a client that can read no other.
	stateFormat = 2

	headerRecord = "sampler"
	// What can outgrow a state record is appended to a stream, and the header says where the latest begins.
	tuningStream  = "tunings"
	membersStream = "members"
	summaryStream = "summaries"
	searchStream  = "mode-search"
)

// Each chain has a stream of each of these kinds in each attempt.
const (
	warmupStreams  = "warmup"
	exampleStreams = "examples"
	drawStreams    = "draws"
)

func chainRecord(index int) string { return "chain-" + strconv.Itoa(index+1) }

func chainStream(kind string, index, attempt int) string {
	if attempt > 0 {
		return fmt.Sprintf("%s-%d-attempt-%d", kind, index+1, attempt+1)
	}
	return kind + "-" + strconv.Itoa(index+1)
}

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

	// The rest came with format 2.
	GradientFree                  bool `cbor:",omitzero"`
	MembersOffset, MembersEnd     int  `cbor:",omitzero"`
	SummariesOffset, SummariesEnd int  `cbor:",omitzero"`
	// Attempt counts the times that an audit had the chains start again.
	Attempt  int  `cbor:",omitzero"`
	Surveyed bool `cbor:",omitzero"`
	// Survey counts the probes of the survey and of earlier audits, and Discarded the scouts of populations.
	Survey, Discarded Counts `cbor:",omitzero"`
	// These describe the Final draws.
	Audit      Audit     `cbor:",omitzero"`
	NestedRHat float64   `cbor:",omitzero"`
	Evidence   *Evidence `cbor:",omitzero"`
}

func (h *header) audited() bool { return h.Format > 1 }

func (h *header) usesGradient() bool { return h.Settings.Sampler != Metropolis && !h.GradientFree }

func (h *header) usesSurrogate() bool {
	return h.Settings.Sampler == Surrogate ||
		h.Settings.Sampler == Population && h.usesGradient() && h.Dimension <= maxSurrogateDimension
}

func (h *header) stream(kind string, index int) string { return chainStream(kind, index, h.Attempt) }

func (h *header) warmupRecords(stream []byte) []record {
	if h.usesGradient() {
		return readRecords(stream, h.Dimension, h.Dimension)
	}
	return readRecords(stream, h.Dimension, 0)
}

// state is a job's memory. It has no chains until the mode is found. In a population the chains are the members.
type state struct {
	header
	tuning  tuning
	chains  []chain
	streams map[string][]byte
}

func damaged(err error) error { return fmt.Errorf("the saved chains are damaged: %w", err) }

// readHeader gives a header of format 0 for a job that has saved nothing.
func readHeader(records map[string][]byte) (h header, _ error) {
	encoded, ok := records[headerRecord]
	if !ok {
		return h, nil
	}
	err := codec.Decode(encoded, &h)
	if h.Format > stateFormat {
		return h, fmt.Errorf("the chains were saved in format %d by a later release; upgrade to open them", h.Format)
	}
	if err != nil {
		return h, damaged(err)
	}
	return h, nil
}

// readChains decodes the tuning and the chains, given the members' stream from its offset.
func (s *state) readChains(records map[string][]byte, members []byte) error {
	tunings := s.streams[tuningStream]
	if len(tunings) <= s.TuningOffset {
		return nil
	}
	err := codec.Decode(tunings[s.TuningOffset:], &s.tuning)
	if s.Settings.Sampler == Population {
		err = errors.Join(err, codec.Decode(members, &s.chains))
	} else {
		s.chains = make([]chain, s.Settings.Chains)
		for i := 0; err == nil && i < len(s.chains); i++ {
			err = codec.Decode(records[chainRecord(i)], &s.chains[i])
		}
	}
	if err != nil {
		return damaged(err)
	}
	return nil
}

// restore takes up what was saved, under the settings now asked for.
func (j *job) restore(ctx context.Context, asked request) error {
	records, err := checkpoint.Replay(ctx, j.host, nil)
	if err != nil {
		return err
	}
	if j.header, err = readHeader(records); err != nil {
		return err
	}
	if err := j.requireSameShape(); err != nil {
		return err
	}
	if j.Format > 0 && j.Settings.unextendable() != asked.unextendable() {
		return errors.New("only draws, max-draws and placement can change once sampling has begun")
	}
	j.Format, j.Settings = max(1, j.Format, asked.Format), asked.Settings
	j.Earlier, j.Final, j.Audit, j.NestedRHat, j.Evidence = max(j.Earlier, j.Final), 0, Audit{}, 0, nil
	j.Names, j.Dimension = j.model.Names(), len(j.model.Start())
	j.GradientFree = j.Settings.Sampler == Population && isGradientFree(j.model)
	if j.Dimension == 0 || len(j.Names) == 0 {
		return errors.New("the model needs at least one dimension and one quantity to report")
	}
	if err := j.claim(ctx, j.target()); err != nil {
		return err
	}
	members, err := j.replayStreams(ctx)
	if err != nil {
		return err
	}
	return j.readChains(records, members)
}

// replayStreams keeps what the job needs of its streams, in memory that does
// not grow with the draws. It returns the latest members.
func (j *job) replayStreams(ctx context.Context) (members []byte, err error) {
	j.streams, j.retained = map[string][]byte{searchStream: nil, tuningStream: nil}, j.newRetained()
	draws := map[string]*retained{}
	for i, r := range j.retained {
		draws[j.stream(drawStreams, i)] = r
		j.streams[j.stream(warmupStreams, i)], j.streams[j.stream(exampleStreams, i)] = nil, nil
	}
	skip := j.MembersOffset
	_, err = checkpoint.Replay(ctx, j.host, func(name string, piece []byte) error {
		if _, whole := j.streams[name]; whole {
			j.streams[name] = append(j.streams[name], piece...)
		} else if r := draws[name]; r != nil {
			r.add(piece)
		} else if name == membersStream {
			skipped := min(skip, len(piece))
			members, skip = append(members, piece[skipped:]...), skip-skipped
		}
		return nil
	})
	return members, err
}

func (j *job) newRetained() []*retained {
	all := make([]*retained, j.Settings.Chains)
	for i := range all {
		all[i] = &retained{turnSize: j.Settings.members() * j.drawSize(), stride: j.strideFor(j.target())}
	}
	return all
}

func (j *job) appendStream(name string, data []byte) {
	j.streams[name] = append(j.streams[name], data...)
	j.writer.Append(name, data)
}

// appendRecords saves a chain's records and examples, which begin at an iteration and are all of warm-up or all of draws.
func (j *job) appendRecords(index, iteration int, records, examples []byte) {
	if iteration >= j.Settings.Warmup {
		j.retained[index].add(records)
		j.writer.Append(j.stream(drawStreams, index), records)
		return
	}
	j.appendStream(j.stream(warmupStreams, index), records)
	if len(examples) > 0 {
		j.appendStream(j.stream(exampleStreams, index), examples)
	}
}

func (j *job) setTuning(t tuning) {
	j.tuning, j.TuningOffset = t, len(j.streams[tuningStream])
	j.appendStream(tuningStream, codec.Encode(t))
}

func (s *state) records() map[string][]byte {
	records := map[string][]byte{headerRecord: codec.Encode(s.header)}
	if s.Settings.Sampler != Population {
		for i, c := range s.chains {
			records[chainRecord(i)] = codec.Encode(c)
		}
	}
	return records
}
