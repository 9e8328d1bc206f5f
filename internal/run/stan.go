package run

import (
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

func (s *session) WritePosterior(result *mcmc.Result) error {
	names := stanNames(result.Names)
	order := stanOrder(names)
	for chain := range result.Chains {
		err := s.run.Write(fmt.Sprintf("draws/chain-%d.csv", chain+1), func(w io.Writer) error {
			return writeStanCSV(w, s.run.Study.Model.Name, result, chain, names, order)
		})
		if err != nil {
			return err
		}
	}
	err := s.WriteCSV("draw_names.csv", func(row model.Row) error {
		row("column", "name")
		for _, i := range order {
			row(names[i].String(), result.Names[i])
		}
		return nil
	})
	if err != nil {
		return err
	}
	s.part.Estimates = result.Summaries()
	// One quantity's chains cannot be trusted while another's have not mixed.
	return s.run.writePosteriorSummary(s.part.Estimates, result.Converged())
}

func writeStanCSV(w io.Writer, modelName string, result *mcmc.Result, chain int, names []stanName, order []int) error {
	line := fmt.Appendf(nil, `# model = %s
# method = sample
# id = %d
# num_samples = %d
# num_warmup = %d
# thin = 1
# save_warmup = 0
# metric = unit_e
# seed = %d
`, notInStanName.ReplaceAllString(modelName, "_"), chain+1, result.Draws(), result.Settings.Warmup, result.Settings.Seed)
	line = append(line, "lp__"...)
	for _, i := range order {
		line = append(append(line, ','), names[i].String()...)
	}
	for _, draw := range result.Chains[chain] {
		line = appendStanNumber(append(line, '\n'), draw.LogDensity)
		for _, i := range order {
			line = appendStanNumber(append(line, ','), draw.Quantities[i])
		}
		if _, err := w.Write(line); err != nil {
			return err
		}
		line = line[:0]
	}
	_, err := w.Write(append(line, '\n'))
	return err
}

func appendStanNumber(line []byte, value float64) []byte {
	if math.IsInf(value, 1) {
		return append(line, "Inf"...)
	}
	return strconv.AppendFloat(line, value, 'g', -1, 64)
}

// stanName is a variable and its indices, from 1.
type stanName struct {
	variable string
	indices  []int
}

func (n stanName) String() string {
	text := n.variable
	for _, index := range n.indices {
		text += "." + strconv.Itoa(index)
	}
	return text
}

var notInStanName = regexp.MustCompile(`[^A-Za-z0-9]+`)

// stanNames turns names such as risk_aversion[small] into Stan's, whose indices
// are numbers. A variable whose labels are numbers that fill an array keeps
// them. The elements of any other are numbered in their order in summary.csv.
func stanNames(names []string) []stanName {
	converted := make([]stanName, len(names))
	members, taken := map[string][]int{}, map[string]bool{}
	for i, name := range names {
		base, _, _ := strings.Cut(name, "[")
		members[base] = append(members[base], i)
	}
	for i, name := range names {
		base, _, indexed := strings.Cut(name, "[")
		group := members[base]
		if group[0] != i {
			continue
		}
		variable := strings.Trim(notInStanName.ReplaceAllString(base, "_"), "_")
		for variable == "" || variable[0] <= '9' || taken[variable] {
			variable = "x" + variable
		}
		taken[variable] = true
		array := arrayIndices(names, group)
		for position, member := range group {
			converted[member].variable = variable
			if array != nil {
				converted[member].indices = array[position]
			} else if indexed || len(group) > 1 {
				converted[member].indices = []int{position + 1}
			}
		}
	}
	return converted
}

// arrayIndices returns the group's labels if they are numbers that name each cell of an array once.
func arrayIndices(names []string, group []int) [][]int {
	var all [][]int
	var shape []int
	seen := map[string]bool{}
	for _, member := range group {
		_, labels, _ := strings.Cut(strings.TrimSuffix(names[member], "]"), "[")
		var indices []int
		for axis, label := range strings.Split(labels, ",") {
			index, err := strconv.Atoi(strings.TrimSpace(label))
			if err != nil || index < 1 || index > len(group) {
				return nil
			}
			if indices = append(indices, index); axis == len(shape) {
				shape = append(shape, 0)
			}
			shape[axis] = max(shape[axis], index)
		}
		all, seen[fmt.Sprint(indices)] = append(all, indices), true
	}
	cells := 1
	for _, length := range shape {
		cells *= length
	}
	if cells != len(group) || len(seen) != cells || slices.ContainsFunc(all, func(indices []int) bool { return len(indices) != len(shape) }) {
		return nil
	}
	return all
}

// stanOrder puts each variable's elements together, first index fastest.
func stanOrder(names []stanName) []int {
	first, order := map[string]int{}, make([]int, len(names))
	keys := make([][]int, len(names))
	for i, name := range names {
		if _, ok := first[name.variable]; !ok {
			first[name.variable] = i
		}
		order[i], keys[i] = i, append(slices.Clone(name.indices), first[name.variable])
		slices.Reverse(keys[i])
	}
	slices.SortFunc(order, func(a, b int) int { return slices.Compare(keys[a], keys[b]) })
	return order
}
