package usim

import (
	"math"
	"slices"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcservice"
)

// The services of EF UST (TS 31.102 clause 4.2.8).
const (
	serviceProSe           = 101
	serviceMissionCritical = 109
)

const (
	// mstServices is how many services EF MST has (TS 36.579-1 clause 5.5.10.2).
	mstServices = 11
	tagPolygon  = 0x80
	cornerSize  = 6
)

// Files are the elementary files that decide on work without a network.
type Files struct {
	// UST is a bit for each USIM service, and MST the same for MC services after an octet for their coding.
	UST, MST []byte
	// RadioCom holds the areas of EF PROSE_RADIO_COM, as polygons of TS 23.032 points.
	RadioCom []byte
}

// Personalise writes a user's files as TS 36.579-1 clause 5.5.10 has them.
func Personalise(prose *config.ProSe, user *config.User) Files {
	f := Files{UST: make([]byte, serviceMissionCritical/8+1), MST: make([]byte, 1+mstServices/8+1)}
	activate(f.UST, serviceMissionCritical)
	if !user.OffNetwork.Disabled {
		activate(f.UST, serviceProSe)
	}
	for n := range mstServices {
		activate(f.MST[1:], n+1)
	}
	f.RadioCom = []byte{tagPolygon, byte(cornerSize * len(prose.Area))}
	for _, corner := range prose.Area {
		latitude, longitude := corner.Degrees()
		north, east := uint32(math.Abs(latitude)/90*(1<<23)), uint32(int32(math.Floor(longitude/360*(1<<24))))
		if latitude < 0 {
			north |= 1 << 23
		}
		f.RadioCom = append(f.RadioCom, byte(north>>16), byte(north>>8), byte(north), byte(east>>16), byte(east>>8), byte(east))
	}
	return f
}

func activate(table []byte, service int) { table[(service-1)/8] |= 1 << ((service - 1) % 8) }

func active(table []byte, service int) bool {
	return (service-1)/8 < len(table) && table[(service-1)/8]&(1<<((service-1)%8)) != 0
}

// OffNetwork returns those of the wanted services that the card allows over ProSe.
func (f Files) OffNetwork(wanted []mcservice.Service) []mcservice.Service {
	if !active(f.UST, serviceProSe) || !active(f.UST, serviceMissionCritical) || len(f.MST) == 0 {
		return nil
	}
	userProfile := [...]int{mcservice.MCPTT: 2, mcservice.MCData: 7, mcservice.MCVideo: 10}
	return slices.DeleteFunc(slices.Clone(wanted), func(s mcservice.Service) bool { return !active(f.MST[1:], userProfile[s]) })
}

// Permits reports whether a position lies in one of the card's areas.
func (f Files) Permits(p config.Position) bool {
	for rest := f.RadioCom; len(rest) >= 2 && len(rest) >= 2+int(rest[1]); rest = rest[2+int(rest[1]):] {
		if rest[0] == tagPolygon && encloses(rest[2:][:rest[1]], p) {
			return true
		}
	}
	return false
}

// encloses counts the edges that lie east of p.
func encloses(polygon []byte, p config.Position) (inside bool) {
	corners := len(polygon) / cornerSize
	corner := func(i int) (latitude, longitude float64) {
		b := polygon[i%corners*cornerSize:]
		latitude = float64(int(b[0]&0x7f)<<16|int(b[1])<<8|int(b[2])) * 90 / (1 << 23)
		if b[0]&0x80 != 0 {
			latitude = -latitude
		}
		return latitude, float64(int(int8(b[3]))<<16|int(b[4])<<8|int(b[5])) * 360 / (1 << 24)
	}
	y, x := p.Degrees()
	for i := range corners {
		y1, x1 := corner(i)
		y2, x2 := corner(i + 1)
		if (y1 > y) != (y2 > y) && x < x1+(y-y1)*(x2-x1)/(y2-y1) {
			inside = !inside
		}
	}
	return inside
}
