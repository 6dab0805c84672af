package trace

import (
	"encoding/binary"
	"fmt"
	"io"
	"net/netip"
	"os"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

// linkTypeExportedPDU is LINKTYPE_WIRESHARK_UPPER_PDU.
const linkTypeExportedPDU layers.LinkType = 252

// The capture's two interfaces.
const (
	rawIPInterface = iota
	exportedPDUInterface
)

// Writer writes frames as a pcapng capture.
type Writer struct {
	ng *pcapgo.NgWriter
}

// NewWriter writes the capture's header to w.
func NewWriter(w io.Writer) (*Writer, error) {
	options := pcapgo.NgWriterOptions{SectionInfo: pcapgo.NgSectionInfo{Application: "mcxemu"}}
	ng, err := pcapgo.NewNgWriterInterface(w, pcapgo.NgInterface{Name: "ip", LinkType: layers.LinkTypeRaw}, options)
	if err != nil {
		return nil, err
	}
	if _, err := ng.AddInterface(pcapgo.NgInterface{Name: "pdu", LinkType: linkTypeExportedPDU}); err != nil {
		return nil, err
	}
	return &Writer{ng: ng}, nil
}

// Write adds one frame.
func (w *Writer) Write(f Frame) error {
	data, index := f.Data, rawIPInterface
	if f.Protocol != IP {
		data, index = exportedPDU(f), exportedPDUInterface
	}
	info := gopacket.CaptureInfo{Timestamp: f.Time, CaptureLength: len(data), Length: len(data), InterfaceIndex: index}
	return w.ng.WritePacketWithOptions(info, data, pcapgo.NgPacketOptions{Comments: []string{f.comment()}})
}

// Flush writes what is buffered.
func (w *Writer) Flush() error { return w.ng.Flush() }

// WriteFile writes frames to a new capture at path.
func WriteFile(path string, frames []Frame) (err error) {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	defer func() {
		if closeErr := file.Close(); err == nil {
			err = closeErr
		}
	}()
	w, err := NewWriter(file)
	if err != nil {
		return err
	}
	for _, f := range frames {
		if err := w.Write(f); err != nil {
			return err
		}
	}
	return w.Flush()
}

func (f Frame) comment() string {
	where := string(f.Interface)
	if f.Channel != "" {
		where += " " + f.Channel
	}
	text := fmt.Sprintf("%s: %s -> %s", where, f.From, f.To)
	switch {
	case f.Lost:
		text += " (lost)"
	case f.Clear:
		text += " (in clear)"
	}
	return text
}

// The tags of Wireshark's exported PDU header.
const (
	tagEnd             = 0
	tagDissector       = 12
	tagIPv4Source      = 20
	tagIPv4Destination = 21
	tagIPv6Source      = 22
	tagIPv6Destination = 23
	tagPortType        = 24
	tagSourcePort      = 25
	tagDestinationPort = 26

	portTypeTCP = 2
	portTypeUDP = 3
)

func exportedPDU(f Frame) []byte {
	b := appendTag(make([]byte, 0, 96+len(f.Data)), tagDissector, []byte(f.Protocol))
	if f.Source.IsValid() && f.Destination.IsValid() {
		portType := uint32(portTypeTCP)
		if f.Transport == UDP {
			portType = portTypeUDP
		}
		b = appendAddress(b, f.Source.Addr(), tagIPv4Source, tagIPv6Source)
		b = appendAddress(b, f.Destination.Addr(), tagIPv4Destination, tagIPv6Destination)
		b = appendNumber(b, tagPortType, portType)
		b = appendNumber(b, tagSourcePort, uint32(f.Source.Port()))
		b = appendNumber(b, tagDestinationPort, uint32(f.Destination.Port()))
	}
	return append(appendTag(b, tagEnd, nil), f.Data...)
}

func appendAddress(b []byte, addr netip.Addr, tag4, tag6 uint16) []byte {
	if addr.Is4() {
		return appendTag(b, tag4, addr.AsSlice())
	}
	return appendTag(b, tag6, addr.AsSlice())
}

func appendNumber(b []byte, tag uint16, n uint32) []byte {
	return appendTag(b, tag, binary.BigEndian.AppendUint32(nil, n))
}

func appendTag(b []byte, tag uint16, value []byte) []byte {
	padding := -len(value) & 3
	b = binary.BigEndian.AppendUint16(b, tag)
	b = binary.BigEndian.AppendUint16(b, uint16(len(value)+padding))
	return append(append(b, value...), make([]byte, padding)...)
}
