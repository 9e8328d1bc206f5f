package run

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/run/runfolder"
	"github.com/lowbid-project/lowbid/internal/run/sensitivity"
)

// clone returns a study with the same settings, and nothing to follow its fit.
func (s *Study) clone() (*Study, error) {
	text, err := s.text()
	if err != nil {
		return nil, err
	}
	file, err := settings.Parse(runfolder.StudyFile, text)
	if err != nil {
		return nil, err
	}
	clone, err := studyFrom(file, s.Model)
	if err == nil {
		clone.Further = Further{}
	}
	return clone, err
}

// under returns the study under an alternative, and the names of the settings that this gives.
func (s *Study) under(alternative model.Alternative) (*Study, []string, error) {
	file, err := settings.Parse("the specification "+alternative.Name, []byte(alternative.Settings))
	if err != nil {
		return nil, nil, err
	}
	study, err := s.clone()
	if err != nil {
		return nil, nil, err
	}
	return study, file.Keys(), file.Load(study.modelTargets()...)
}

var notInFolderNames = regexp.MustCompile(`[^a-z0-9.]+`)

// varied returns the alternatives of one --vary SETTING=A,B.
func (s *Study) varied(flag string) (alternatives []model.Alternative, _ error) {
	key, values, ok := strings.Cut(flag, "=")
	if !ok {
		return nil, usage.Errorf("--vary %s needs the form SETTING=A,B, such as risk=neutral,common", flag)
	}
	key = strings.ReplaceAll(strings.TrimLeft(key, "-"), "_", "-")
	for value := range strings.SplitSeq(values, ",") {
		study, err := s.clone()
		if err != nil {
			return nil, err
		}
		text, err := settings.Assignment(key, value, study.modelTargets()...)
		if err != nil {
			return nil, usage.Errorf("--vary %s: %w", flag, err)
		}
		word := strings.ToLower(cmp.Or(strings.TrimSpace(value), "empty"))
		if rest, negative := strings.CutPrefix(word, "-"); negative {
			word = "minus-" + rest
		}
		name := strings.Trim(notInFolderNames.ReplaceAllString(fmt.Sprintf("%s-%.40s", key, word), "-"), "-.")
		alternatives = append(alternatives, model.Alternative{Name: name, Assumption: key, Settings: string(text)})
	}
	return alternatives, nil
}

// alternatives lists the model's, less those of a setting that the user varies, and then the user's.
// It leaves out any that is the study itself or an earlier one.
func (s *Study) alternatives() ([]model.Alternative, error) {
	var own, users, all []model.Alternative
	if s.Model.Alternatives != nil {
		own = s.Model.Alternatives(s.Settings)
	}
	for _, flag := range s.Further.Vary {
		more, err := s.varied(flag)
		if err != nil {
			return nil, err
		}
		users = append(users, more...)
	}
	var seen [][]byte
	for i, a := range slices.Concat([]model.Alternative{{Name: sensitivity.Base}}, own, users) {
		study, keys, err := s.under(a)
		if err != nil {
			return nil, err
		}
		text, err := study.text()
		if err != nil {
			return nil, err
		}
		replaced := i <= len(own) && len(keys) == 1 &&
			slices.ContainsFunc(users, func(user model.Alternative) bool { return user.Assumption == keys[0] })
		if replaced || slices.ContainsFunc(seen, func(other []byte) bool { return bytes.Equal(other, text) }) {
			continue
		}
		stem := a.Name
		for n := 2; slices.ContainsFunc(all, func(other model.Alternative) bool { return other.Name == a.Name }); n++ {
			a.Name = fmt.Sprint(stem, "-", n)
		}
		seen, all = append(seen, text), append(all, a)
	}
	if len(all) == 1 {
		return nil, usage.Errorf("the model %s has no other specifications to try; name some with --vary SETTING=A,B", s.Model.Name)
	}
	return all[1:], nil
}
