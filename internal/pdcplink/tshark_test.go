package pdcplink

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
	"github.com/mcxemu/mcxemu/internal/wire/pdcp"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
)

func udpPacket(port uint16, data []byte) []byte {
	return ip.Datagram{
		Source:      netip.MustParseAddrPort("192.0.2.1:40000"),
		Destination: netip.AddrPortFrom(netip.MustParseAddr("192.0.2.2"), port),
		Data:        data,
	}.Packet().Marshal()
}

// framed sends sdu, and puts the PDU in Wireshark's framing for PDCP over UDP.
func framed(t *testing.T, e *Entity, sdu []byte) trace.Frame {
	t.Helper()
	const signalling, user = 1, 2
	plane := byte(user)
	if e.format == pdcp.Signalling {
		plane = signalling
	}
	header := append([]byte("pdcp-lte"),
		0, plane, 0, // there is a header, and no ROHC
		0x02, byte(e.format),
		0x03, byte(e.direction),
		0x04, 1, // DCCH
		0x0d, 0, e.bearer+1,
		0x0e, 0, 1, // UE 1
		0x01, // the PDU follows
	)
	return trace.Frame{Protocol: trace.IP, Data: udpPacket(40001, append(header, send(t, e, sdu)...))}
}

// Given the three keys, tshark follows the security mode procedure, works out
// COUNT, BEARER and DIRECTION itself, deciphers and checks each MAC-I.
func TestTsharkDeciphersAndVerifies(t *testing.T) {
	encode := func(m rrc.Message) []byte {
		data, err := rrc.Encode(m)
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	keys := keysFor(t, 2)
	ue, enb := ends(pdcp.Signalling, Protection{Integrity: keys.Signalling.Integrity})
	frames := []trace.Frame{
		framed(t, enb, encode(&rrc.SecurityModeCommand{Ciphering: 2, Integrity: 2})),
		framed(t, ue, encode(&rrc.SecurityModeComplete{})),
	}
	ue.Sending, enb.Sending = keys.Signalling, keys.Signalling
	const field, nas = "lte-rrc.dedicatedInfoNAS", "075501"
	for range 40 { // past the first hyper frame
		frames = append(frames,
			framed(t, enb, encode(&rrc.DLInformationTransfer{NAS: []byte{0x07, 0x55, 0x01}})),
			framed(t, ue, encode(&rrc.ULInformationTransfer{NAS: []byte{0x07, 0x55, 0x01}})),
		)
	}
	signalling := len(frames)
	for _, format := range []pdcp.Format{pdcp.LongSN, pdcp.ShortSN} {
		for _, direction := range []epscrypto.Direction{epscrypto.Uplink, epscrypto.Downlink} {
			frames = append(frames, framed(t, New(format, uint8(format), direction, keys.Data), udpPacket(40002, []byte("speech"))))
		}
	}
	ue.Sending.Integrity = nil
	frames = append(frames, framed(t, ue, encode(&rrc.ReconfigurationComplete{})))

	key := func(distinguisher byte) []byte {
		k := epscrypto.KDF(testKeNB[:], 0x15, []byte{distinguisher}, []byte{2})
		return k[16:]
	}
	rows := testenv.Dissect(t, frames, field, "udp.dstport", "pdcp-lte.maci-wrong",
		"--enable-heuristic=pdcp_lte_udp", "-opdcp-lte.decipher_userplane:TRUE", "-opdcp-lte.check_sequence_numbers:Only-PDCP-frames",
		"-opdcp-lte.default_integrity_algorithm:EIA2 (AES)",
		fmt.Sprintf(`-ouat:pdcp_lte_ue_keys:"1","%x","%x","%x"`, key(3), key(5), key(4)))
	for i, row := range rows {
		last := i == len(rows)-1
		if wrong := len(row["pdcp-lte.maci-wrong"]) > 0; wrong != last {
			t.Errorf("frame %d: MAC-I wrong is %v", i+1, wrong)
		}
		if i >= 2 && i < signalling && row.First(field) != nas {
			t.Errorf("frame %d deciphers to NAS %q", i+1, row.First(field))
		}
		if ports := row["udp.dstport"]; i >= signalling && !last && ports[len(ports)-1] != "40002" {
			t.Errorf("frame %d deciphers to a packet for ports %v", i+1, ports)
		}
	}
}
