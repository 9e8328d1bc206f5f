package run

import "github.com/lowbid-project/lowbid/internal/model"

func (s *session) WriteCosts(costs model.Costs) error { return s.WriteCSV("costs.csv", costs.Write) }
