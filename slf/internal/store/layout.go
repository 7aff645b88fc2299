package store

import (
	"encoding/binary"
	"fmt"
	"hash/fnv"
	"io"
	"math"
	"os"
)

// The layout of bbolt's pages, in the machine's byte order.
const (
	pageFlagsAt    = 8
	pageCountAt    = 10
	pageOverflowAt = 12
	pageHeaderSize = 16

	// An element starts with its key's distance from it, in a leaf after some flags.
	branchFlag         = 0x01
	leafFlag           = 0x02
	leafFlagsSize      = 4
	elementKeySizeAt   = 4
	elementValueSizeAt = 8 // in a leaf
	elementChildAt     = 8 // in a branch
	elementSize        = 16

	freelistFlag = 0x10
	pageIDSize   = 8

	metaMagic   = 0xed0cdaed
	metaPages   = 2
	minPageSize = 1 << 10
	maxPageSize = 16 << 20
)

var errNoMeta = fmt.Errorf("%w, or is not a subscriber index: it has no sound meta page", ErrDamaged)

type pageHeader struct {
	ID           uint64
	Flags, Count uint16
	Overflow     uint32 // further pages that this one runs on into
}

type metaPage struct {
	Magic, Version, PageSize, Flags       uint32
	Root, Sequence, Freelist, Pages, TxID uint64
	Checksum                              uint64
}

// A layout is what a file says about its own pages. It is read without bbolt, which trusts all of
// it, and leaks its map if it panics while opening.
type layout struct {
	metaPage
	free      []uint64
	freePages uint64 // that the list of free ones takes
}

func readLayout(path string) (*layout, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	if info.Size() == 0 {
		return nil, damage("it is empty") // a new index appears by rename, never half made
	}
	meta, ok := newestMeta(f)
	if !ok {
		return nil, errNoMeta
	}
	if meta.Pages > uint64(info.Size())/uint64(meta.PageSize) {
		return nil, damage(fmt.Sprintf("it is cut short at %d of %d bytes", info.Size(), meta.Pages*uint64(meta.PageSize)))
	}
	l := &layout{metaPage: meta}
	return l, l.readFreelist(f)
}

// newestMeta chooses as bbolt does. The second meta page lies one page in, and only a sound one
// can say how far that is.
func newestMeta(file io.ReaderAt) (metaPage, bool) {
	first, firstOK := readMetaPage(file, 0)
	for size := uint32(minPageSize); size <= maxPageSize; size *= 2 {
		if firstOK && size != first.PageSize {
			continue
		}
		if second, ok := readMetaPage(file, int64(size)); ok && (!firstOK || second.TxID > first.TxID) {
			return second, true
		}
	}
	return first, firstOK
}

func readMetaPage(file io.ReaderAt, offset int64) (m metaPage, sound bool) {
	raw := make([]byte, binary.Size(m))
	if _, err := file.ReadAt(raw, offset+pageHeaderSize); err != nil {
		return m, false
	}
	_, _ = binary.Decode(raw, binary.NativeEndian, &m) // raw has the right size
	sum := fnv.New64a()
	sum.Write(raw[:len(raw)-binary.Size(m.Checksum)])
	return m, m.Magic == metaMagic && m.Checksum == sum.Sum64() && m.PageSize >= minPageSize
}

// readPage returns a page's header, and a reader of its body that ends where the page does.
func (l *layout) readPage(file io.ReaderAt, id uint64) (pageHeader, *io.SectionReader, error) {
	var h pageHeader
	size := int64(l.PageSize)
	err := binary.Read(io.NewSectionReader(file, int64(id)*size, size), binary.NativeEndian, &h)
	if err != nil || h.ID != id || id+uint64(h.Overflow) >= l.Pages {
		return h, nil, damage(fmt.Sprintf("page %d is unreadable", id))
	}
	return h, io.NewSectionReader(file, int64(id)*size+pageHeaderSize, (1+int64(h.Overflow))*size-pageHeaderSize), nil
}

func (l *layout) readFreelist(file io.ReaderAt) error {
	unreadable := damage("the list of free pages is unreadable")
	h, body, err := l.readPage(file, l.Freelist)
	if err != nil || h.Flags != freelistFlag {
		return unreadable
	}
	count := uint64(h.Count)
	if count == math.MaxUint16 { // a longer list starts with its length
		err = binary.Read(body, binary.NativeEndian, &count)
	}
	if err != nil || count > min(l.Pages, uint64(body.Size())/pageIDSize) {
		return unreadable
	}
	l.free, l.freePages = make([]uint64, count), 1+uint64(h.Overflow)
	if binary.Read(body, binary.NativeEndian, l.free) != nil {
		return unreadable
	}
	return nil
}

// readChildren returns the pages below one: none, unless it is a branch.
func (l *layout) readChildren(file io.ReaderAt, id uint64) ([]uint64, error) {
	h, body, err := l.readPage(file, id)
	if h.Flags != branchFlag {
		return nil, nil // a bad leaf fails only the lookups that need it
	}
	if err != nil {
		return nil, err
	}
	elements := make([]byte, int(h.Count)*elementSize)
	if _, err := io.ReadFull(body, elements); err != nil {
		return nil, damage(fmt.Sprintf("page %d: %v", id, err))
	}
	children := make([]uint64, h.Count)
	for i := range children {
		children[i] = binary.NativeEndian.Uint64(elements[i*elementSize+elementChildAt:])
	}
	return children, nil
}
