package table

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
)

// The Parquet library fails on some valid files: those with the older of the
// two LZ4 codecs, with a codec that changes between row groups, or with a
// version 2 page that has no values and so nothing to decompress. On a damaged
// block of the newer LZ4 it allocates without end. Such files are unpacked here,
// page by page, and the library reads the result.

var errPageTooLarge = fmt.Errorf("a page is larger than the limit of %d MiB; export the table as CSV", maxPage>>20)

// eachPage visits a column chunk's pages. The visitor may read the page's bytes.
func eachPage(content *io.SectionReader, chunk *format.ColumnMetaData,
	visit func(*format.PageHeader, io.Reader) error) error {
	at := chunk.DataPageOffset
	if chunk.DictionaryPageOffset > 0 && (at == 0 || chunk.DictionaryPageOffset < at) {
		at = chunk.DictionaryPageOffset
	}
	buffered := bufio.NewReaderSize(nil, 512)
	for end := min(content.Size(), at+chunk.TotalCompressedSize); at < end; {
		rest := io.NewSectionReader(content, at, end-at)
		buffered.Reset(io.NewSectionReader(rest, 0, rest.Size()))
		if err := checkThrift(buffered, rest.Size()); err != nil {
			return err
		}
		buffered.Reset(rest)
		var header format.PageHeader
		if err := thrift.NewDecoder(new(thrift.CompactProtocol).NewReader(buffered)).Decode(&header); err != nil {
			return err
		}
		read, _ := rest.Seek(0, io.SeekCurrent) // cannot fail
		at += read - int64(buffered.Buffered())
		size := int64(header.CompressedPageSize)
		if size < 0 || header.UncompressedPageSize < 0 || at+size > content.Size() {
			return io.ErrUnexpectedEOF
		}
		values := max(header.DataPageHeader.V.NumValues, header.DataPageHeaderV2.V.NumValues,
			header.DictionaryPageHeader.V.NumValues)
		if max(size, int64(header.UncompressedPageSize), 8*int64(values)) > maxPage {
			return errPageTooLarge
		}
		if err := visit(&header, io.NewSectionReader(content, at, size)); err != nil {
			return err
		}
		at += size
	}
	return nil
}

// levelBytes is the start of a page that is never compressed.
func levelBytes(header *format.PageHeader) int32 {
	return header.DataPageHeaderV2.V.DefinitionLevelsByteLength + header.DataPageHeaderV2.V.RepetitionLevelsByteLength
}

// needsUnpacking also refuses pages beyond the limit. Other damage is left for the library to report.
func needsUnpacking(content *io.SectionReader, metadata *format.FileMetaData) (needs bool, err error) {
	for _, group := range metadata.RowGroups {
		for i := range group.Columns {
			chunk := &group.Columns[i].MetaData
			needs = needs || chunk.Codec == format.Lz4 || chunk.Codec == format.Lz4Raw ||
				chunk.Codec != metadata.RowGroups[0].Columns[i].MetaData.Codec
			err := eachPage(content, chunk, func(header *format.PageHeader, _ io.Reader) error {
				needs = needs || chunk.Codec != format.Uncompressed && header.CompressedPageSize == levelBytes(header)
				return nil
			})
			if errors.Is(err, errPageTooLarge) || errors.Is(err, errParquetShape) || errors.Is(err, errFalseLength) {
				return false, err
			}
		}
	}
	return needs, nil
}

// unpackParquet writes the file anew with no compression. It changes metadata to match.
func unpackParquet(content *io.SectionReader, metadata *format.FileMetaData, out *spool) error {
	const magic = "PAR1"
	if _, err := io.WriteString(out, magic); err != nil {
		return err
	}
	for _, group := range metadata.RowGroups {
		for i := range group.Columns {
			packed, start := group.Columns[i].MetaData, out.size
			chunk := format.ColumnMetaData{
				Type: packed.Type, Encoding: packed.Encoding, PathInSchema: packed.PathInSchema,
				NumValues: packed.NumValues, DataPageOffset: start,
			}
			err := eachPage(content, &packed, func(header *format.PageHeader, page io.Reader) error {
				err := unpackPage(packed.Codec, header, page, out)
				if header.Type == format.DictionaryPage {
					chunk.DictionaryPageOffset, chunk.DataPageOffset = start, out.size
				}
				return err
			})
			if err != nil {
				return err
			}
			chunk.TotalCompressedSize, chunk.TotalUncompressedSize = out.size-start, out.size-start
			group.Columns[i] = format.ColumnChunk{FileOffset: start, MetaData: chunk}
		}
	}
	footer, err := thrift.Marshal(new(thrift.CompactProtocol), metadata)
	if err != nil {
		return err
	}
	_, err = out.Write(append(binary.LittleEndian.AppendUint32(footer, uint32(len(footer))), magic...))
	return err
}

func unpackPage(codec format.CompressionCodec, header *format.PageHeader, page io.Reader, out io.Writer) error {
	data := make([]byte, header.CompressedPageSize)
	if _, err := io.ReadFull(page, data); err != nil {
		return err
	}
	levels, compressed := levelBytes(header), header.DataPageHeaderV2.V.IsCompressed
	if levels < 0 || levels > min(header.CompressedPageSize, header.UncompressedPageSize) {
		return io.ErrUnexpectedEOF
	}
	values := data[levels:]
	if len(values) > 0 && (compressed.V || !compressed.Valid) {
		var err error
		if values, err = decompress(codec, values, make([]byte, header.UncompressedPageSize-levels)); err != nil {
			return err
		}
	}
	header.CRC, header.CompressedPageSize = 0, levels+int32(len(values))
	header.UncompressedPageSize = header.CompressedPageSize
	encoded, err := thrift.Marshal(new(thrift.CompactProtocol), header)
	if err == nil {
		_, err = out.Write(slices.Concat(encoded, data[:levels], values))
	}
	return err
}

// decompress takes LZ4 in the three forms that writers have given it: Hadoop's
// blocks, a frame, or one bare block.
func decompress(codec format.CompressionCodec, packed, into []byte) ([]byte, error) {
	switch {
	case codec != format.Lz4 && codec != format.Lz4Raw:
		return parquet.LookupCompressionCodec(codec).Decode(into, packed)
	case len(into) == 0 || codec == format.Lz4 && unpackHadoop(packed, into):
		return into, nil
	case codec == format.Lz4 && bytes.HasPrefix(packed, []byte("\x04\x22\x4d\x18")):
		_, err := io.ReadFull(lz4.NewReader(bytes.NewReader(packed)), into)
		return into, err
	}
	n, err := lz4.UncompressBlock(packed, into)
	return into[:max(n, 0)], err
}

// unpackHadoop reads runs that each give their unpacked size, and then blocks that each give their packed size.
func unpackHadoop(packed, into []byte) bool {
	size := func() (n int, ok bool) {
		if len(packed) < 4 {
			return 0, false
		}
		n, packed = int(binary.BigEndian.Uint32(packed)), packed[4:]
		return n, n >= 0
	}
	for len(into) > 0 {
		left, ok := size()
		if !ok || left > len(into) {
			return false
		}
		for left > 0 {
			length, ok := size()
			if !ok || length > len(packed) {
				return false
			}
			n, err := lz4.UncompressBlock(packed[:length], into[:left])
			if err != nil {
				return false
			}
			packed, into, left = packed[length:], into[n:], left-n
		}
	}
	return true
}
