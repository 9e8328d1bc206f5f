package table

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"
)

var errDamagedStata = errors.New("the Stata file is damaged or cut short; fetch it again, or save it anew in Stata")

// stataParser reads all of a file but its observations. After it runs out of
// bytes or meets the wrong tag, every read is empty and damaged is set.
type stataParser struct {
	*stataFile
	rest []byte
}

func parseStata(data []byte) (*stataFile, error) {
	p := &stataParser{rest: data, stataFile: &stataFile{
		order: binary.LittleEndian, longStrings: map[[2]uint64][]byte{}, labels: map[string]map[int32][]byte{},
	}}
	parse, oldest, newest := p.parseUntagged, 114, 115
	if p.skip("<stata_dta><header><release>") {
		p.release, _ = strconv.Atoi(string(p.take(3))) // 0 is refused below
		parse, oldest, newest = p.parseTagged, 117, 119
	} else {
		p.release = int(p.number(1))
	}
	if p.damaged {
		return nil, errDamagedStata
	}
	if p.release < oldest || p.release > newest {
		return nil, fmt.Errorf("is in Stata format %d, and lowbid reads 114 to 119; in Stata, run: saveold FILE, version(13)", p.release)
	}
	if err := parse(); err != nil {
		return nil, err
	}
	if p.damaged {
		return nil, errDamagedStata
	}
	return p.stataFile, nil
}

func (p *stataParser) take(n uint64) []byte {
	if n > uint64(len(p.rest)) {
		p.rest, p.damaged = nil, true
		return nil
	}
	taken := p.rest[:n]
	p.rest = p.rest[n:]
	return taken
}

func (p *stataParser) number(width uint64) uint64 { return p.unsigned(p.take(width)) }
func (p *stataParser) name(width uint64) string   { return string(untilZero(p.take(width))) }

func (p *stataParser) skip(tag string) (found bool) {
	p.rest, found = bytes.CutPrefix(p.rest, []byte(tag))
	return found
}

func (p *stataParser) expect(tag string) {
	if !p.skip(tag) {
		p.rest, p.damaged = nil, true
	}
}

func untilZero(raw []byte) []byte {
	text, _, _ := bytes.Cut(raw, []byte{0})
	return text
}

func (p *stataParser) setSize(variables, observations uint64) error {
	switch {
	case variables > maxColumns*4: // format 119 exists for files wider than other tables may be
		return errTooManyColumns
	case observations > maxRows:
		return errTooManyRows
	}
	p.variables, p.observations = make([]stataVariable, variables), observations
	return nil
}

func (p *stataParser) each(read func(*stataVariable)) {
	for i := range p.variables {
		read(&p.variables[i])
	}
}

func (p *stataParser) takeData() {
	var width uint64
	p.each(func(v *stataVariable) {
		p.damaged = p.damaged || v.width() > 2045 || v.width() == 0
		width += uint64(v.width())
	})
	p.damaged = p.damaged || width == 0 && p.observations > 0
	p.data = p.take(width * p.observations)
}

// parseUntagged reads formats 114 and 115.
func (p *stataParser) parseUntagged() error {
	if p.number(1) == 1 {
		p.order = binary.BigEndian
	}
	p.take(2)
	count := p.number(2)
	if err := p.setSize(count, p.number(4)); err != nil {
		return err
	}
	p.take(81 + 18) // label and time
	p.each(func(v *stataVariable) {
		if v.storage = int(p.number(1)); v.storage > 250 {
			v.storage = stataByte - (v.storage - 251)
		}
	})
	p.each(func(v *stataVariable) { v.name = p.name(33) })
	p.take(2 * (count + 1)) // sort order
	p.each(func(v *stataVariable) { v.format = p.name(49) })
	p.each(func(v *stataVariable) { v.labels = p.name(33) })
	p.take(81 * count) // variable labels
	for kind := uint64(1); kind != 0; {
		kind = p.number(1)
		p.take(p.number(4)) // expansion field
	}
	p.takeData()
	for len(p.rest) > 0 {
		p.parseLabels(33)
	}
	return nil
}

// parseTagged reads formats 117 to 119, in order rather than by the map, which
// some writers get wrong.
func (p *stataParser) parseTagged() error {
	widths := map[int]struct{ count, observations, label, name, format, variableLabel uint64 }{
		117: {2, 4, 1, 33, 49, 81}, 118: {2, 8, 2, 129, 57, 321}, 119: {4, 8, 2, 129, 57, 321},
	}[p.release]
	p.splits = map[int][]int{117: {4}, 118: {2}, 119: {3, 2}}[p.release]
	if p.expect("</release><byteorder>"); string(p.take(3)) == "MSF" {
		p.order = binary.BigEndian
	}
	p.expect("</byteorder><K>")
	count := p.number(widths.count)
	p.expect("</K><N>")
	if err := p.setSize(count, p.number(widths.observations)); err != nil {
		return err
	}
	p.expect("</N><label>")
	p.take(p.number(widths.label))
	p.expect("</label><timestamp>")
	p.take(p.number(1))
	p.expect("</timestamp></header><map>")
	p.take(14 * 8)
	p.expect("</map><variable_types>")
	p.each(func(v *stataVariable) { v.storage = int(p.number(2)) })
	p.expect("</variable_types><varnames>")
	p.each(func(v *stataVariable) { v.name = p.name(widths.name) })
	p.expect("</varnames><sortlist>")
	p.take(2 * (count + 1))
	if !p.skip("</sortlist>") { // format 119 has four bytes an entry, though not from every writer
		p.take(2 * (count + 1))
		p.expect("</sortlist>")
	}
	p.expect("<formats>")
	p.each(func(v *stataVariable) { v.format = p.name(widths.format) })
	p.expect("</formats><value_label_names>")
	p.each(func(v *stataVariable) { v.labels = p.name(widths.name) })
	p.expect("</value_label_names><variable_labels>")
	p.take(widths.variableLabel * count)
	for p.expect("</variable_labels><characteristics>"); p.skip("<ch>"); p.expect("</ch>") {
		p.take(p.number(4))
	}
	p.expect("</characteristics><data>")
	p.takeData()
	for p.expect("</data><strls>"); p.skip("GSO"); {
		key := [2]uint64{p.number(4), p.number(widths.observations)}
		p.take(1) // text or binary
		p.longStrings[key] = untilZero(p.take(p.number(4)))
	}
	for p.expect("</strls><value_labels>"); p.skip("<lbl>"); p.expect("</lbl>") {
		p.parseLabels(widths.name)
	}
	p.expect("</value_labels>")
	return nil
}

// parseLabels reads one table of value labels. Values that share a label get
// their code after it, so that they stay apart.
func (p *stataParser) parseLabels(nameWidth uint64) {
	p.take(4) // the table's length
	name := p.name(nameWidth)
	p.take(3)
	count, textLength := p.number(4), p.number(4)
	offsets, values, text := p.take(4*count), p.take(4*count), p.take(textLength)
	if p.damaged || name == "" {
		return
	}
	labels, uses := map[int32][]byte{}, map[string]int{}
	for i := range count {
		offset := uint64(p.order.Uint32(offsets[4*i:]))
		if offset > textLength {
			p.damaged = true
			return
		}
		const longestLabel = 32000
		label := untilZero(text[offset:min(textLength, offset+longestLabel)])
		labels[int32(p.order.Uint32(values[4*i:]))] = label
		uses[string(label)]++
	}
	for value, label := range labels {
		if uses[string(label)] > 1 {
			labels[value] = fmt.Appendf(nil, "%s (%d)", label, value)
		}
	}
	p.labels[name] = labels
}
