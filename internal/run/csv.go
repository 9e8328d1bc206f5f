package run

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

// WriteCSV writes the rows that write gives it.
func WriteCSV(w io.Writer, write func(model.Row) error) error {
	out := csv.NewWriter(w)
	var fields []string
	err := write(func(cells ...any) {
		fields = fields[:0]
		for _, cell := range cells {
			switch cell := cell.(type) {
			case float64:
				fields = append(fields, report.CSVNumber(cell))
			case string:
				fields = append(fields, report.CSVText(cell))
			default:
				fields = append(fields, report.CSVText(fmt.Sprint(cell)))
			}
		}
		_ = out.Write(fields) // Error reports it
	})
	out.Flush()
	return cmp.Or(err, out.Error())
}

func (r *Run) writeCSV(name string, write func(model.Row) error) error {
	return r.Write(name, func(w io.Writer) error { return WriteCSV(w, write) })
}

func (s *session) WriteCSV(name string, write func(model.Row) error) error {
	return s.run.writeCSV(name, write)
}

func (r *Run) writeTable(name string, table model.Table) error { return r.writeCSV(name, table.Write) }

func (s *session) WriteDropped(rows []bids.Dropped) error {
	rows = slices.Concat(s.run.Data.Dropped, rows)
	bids.SortDropped(rows)
	return s.run.writeDropped(rows)
}

func (r *Run) writeDropped(rows []bids.Dropped) error {
	return r.writeCSV("dropped.csv", func(row model.Row) error {
		row("file", "line", "reason", "auction")
		for _, d := range rows {
			row(d.File, d.Line, d.Reason, d.Auction)
		}
		return nil
	})
}

func (s *session) WriteEstimates(estimates []model.Estimate) error {
	table, none := model.Table{Columns: append(summaryColumns(), "reliable")}, math.NaN()
	s.part.Estimates = nil
	s.DoubtBootstrap(offCentre(estimates, s.Replicates()))
	for _, e := range estimates {
		table.Rows = append(table.Rows, []any{e.Name, e.Estimate, e.SE, e.Lower, e.Median, e.Upper, s.part.reliable()})
		s.part.Estimates = append(s.part.Estimates, mcmc.Summary{
			Name: e.Name, Mean: e.Estimate, SD: e.SE, Lower: e.Lower, Median: e.Median, Upper: e.Upper,
			BulkESS: none, TailESS: none, RHat: none, MCSE: none,
		})
	}
	return s.run.writeTable(summaryFile, table)
}

const summaryFile = "summary.csv"

func summaryColumns() []string { return []string{"name", "mean", "sd", "q2.5", "q50", "q97.5"} }

func (r *Run) writePosteriorSummary(estimates []mcmc.Summary, converged bool) error {
	table := model.Table{Columns: append(summaryColumns(), "ess_bulk", "ess_tail", "rhat", "mcse", "converged")}
	for _, e := range estimates {
		table.Rows = append(table.Rows, []any{e.Name, e.Mean, e.SD, e.Lower, e.Median, e.Upper, e.BulkESS, e.TailESS, e.RHat, e.MCSE, converged})
	}
	return r.writeTable(summaryFile, table)
}
