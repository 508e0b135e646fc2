-- A Wireshark dissector for AEE frames under WSMP, GeoNetworking and UDP.
-- It verifies nothing: all that it shows may be forged. docs/formats.md gives the layouts.
--
--   tshark -X lua_script:aee.lua -r capture.pcap

local aee = Proto("aee", "AEE frame, not verified")

local HELLO, SHORT, FULL, ANNOUNCEMENT, COMMAND, INVITATION = 0x01, 0x02, 0x03, 0x10, 0x11, 0x12
local kinds = {
  [HELLO] = "Hello", [SHORT] = "Short message", [FULL] = "Full message",
  [ANNOUNCEMENT] = "Announcement", [COMMAND] = "Command", [INVITATION] = "Invitation",
}

local field = {
  kind = ProtoField.uint8("aee.kind", "Kind", base.HEX, kinds),
  event_tag = ProtoField.bytes("aee.event_tag", "Event tag"),
  token_tag = ProtoField.bytes("aee.token_tag", "Token tag"),
  token = ProtoField.bytes("aee.token", "Token"),
  event_start = ProtoField.uint64("aee.event_start", "Event's start (Unix seconds)"),
  event_seconds = ProtoField.uint32("aee.event_seconds", "Event's length (seconds)"),
  place = ProtoField.string("aee.place", "Place", base.UNICODE),
  certificate = ProtoField.bytes("aee.certificate", "Certificate"),
  group_signature = ProtoField.bytes("aee.group_signature", "Group signature"),
  event_signature = ProtoField.bytes("aee.event_signature", "Event signature"),
  roadside_signature = ProtoField.bytes("aee.roadside_signature", "Roadside unit's signature"),
  time = ProtoField.uint32("aee.time", "Time (milliseconds since the event's start)"),
  payload = ProtoField.bytes("aee.payload", "Payload"),
}
aee.fields = field

local wrong_size = ProtoExpert.new("aee.wrong_size", "The frame is too short or too long for its kind",
  expert.group.MALFORMED, expert.severity.ERROR)
aee.experts = { wrong_size }

-- The latest token that a hello gave for each token tag.
local tokens = {}
function aee.init() tokens = {} end

-- A cursor takes fields off the front of a buffer, and raises an error past its end.
local Cursor = {}
Cursor.__index = Cursor

local function cursor(tvb) return setmetatable({ tvb = tvb, at = 0 }, Cursor) end

function Cursor:left() return self.tvb:len() - self.at end
function Cursor:peek() return self.tvb(self.at, 1):uint() end
function Cursor:number(size) return self:take(size):uint() end

function Cursor:take(size)
  local range = self.tvb(self.at, size)
  self.at = self.at + size
  return range
end

function Cursor:skip(size) self.at = self.at + size end

-- Frames

local function event_name(c, tree)
  local size = c:number(1)
  tree:add(field.event_start, c:take(8))
  tree:add(field.event_seconds, c:take(4))
  if size > 12 then tree:add_packet_field(field.place, c:take(size - 12), ENC_UTF_8) end
end

local function group_signature(c, tree)
  local signature = c:take(288)
  local token, tag = signature:range(96, 48), signature:range(140, 4)
  tree:add(field.group_signature, signature)
  tree:add(field.token, token)
  tree:add(field.token_tag, tag)
  tokens[tag:raw()] = token:bytes()
  return tag
end

local function roadside_signature(c, tree) tree:add(field.roadside_signature, c:take(c:number(2))) end

-- Each layout takes what comes between a frame's kind and its message, and returns any token tag.
local layouts = {}

layouts[HELLO] = function(c, tree)
  tree:add(field.event_tag, c:take(4))
  return group_signature(c, tree)
end

layouts[SHORT] = function(c, tree)
  local tag = c:take(4)
  tree:add(field.token_tag, tag)
  if tokens[tag:raw()] then tree:add(field.token, tokens[tag:raw()]:tvb("Token"):range()):set_generated() end
  tree:add(field.event_signature, c:take(48))
  return tag
end

layouts[FULL] = function(c, tree)
  local tag = layouts[HELLO](c, tree)
  tree:add(field.event_signature, c:take(48))
  return tag
end

layouts[ANNOUNCEMENT] = function(c, tree)
  event_name(c, tree)
  for _ = 1, c:number(1) do tree:add(field.certificate, c:take(c:number(2))) end
  roadside_signature(c, tree)
end

layouts[COMMAND] = function(c, tree)
  tree:add(field.event_tag, c:take(4))
  local token = c:take(48)
  tree:add(field.token, token)
  roadside_signature(c, tree)
  return token:range(44, 4)
end

layouts[INVITATION] = function(c, tree)
  event_name(c, tree)
  return group_signature(c, tree)
end

-- Payloads

-- An application can add its own dissector here, under its payloads' first two bytes.
local payloads = DissectorTable.new("aee.payload_start", "AEE payload's first two bytes", ftypes.UINT16, base.HEX, aee)

local function hand_on(payload, pinfo, root)
  local start = payload:len() >= 2 and payload:range(0, 2):uint()
  local name
  if start and payloads:get_dissector(start) then
    return payloads:try(start, payload:tvb(), pinfo, root)
  elseif start == 0x0014 then
    name = "j2735" -- which not every Wireshark has
  elseif start == 0x0202 then
    name = "its"
  elseif start == 0x2050 and payload:len() > 40 then -- GeoNetworking's common and single-hop headers
    name, payload = "btpb", payload:range(36)
  end
  local found, dissector = pcall(Dissector.get, name or "data")
  -- The payload's dissector reports its own faults, and they are not the frame's.
  pcall(function() (found and dissector or Dissector.get("data")):call(payload:tvb(), pinfo, root) end)
end

local function dissect_frame(frame, pinfo, root)
  local c, tree = cursor(frame:tvb()), root:add(aee, frame)
  local kind = c:peek()
  local summary, payload = kinds[kind], nil
  tree:add(field.kind, c:take(1))
  local whole = pcall(function()
    local tag = layouts[kind](c, tree)
    if tag then summary = summary .. ", token ..." .. tag:bytes():tohex(true) end
    if kind == HELLO then return assert(c:left() == 0) end
    local time = c:take(4)
    tree:add(field.time, time)
    summary = string.format("%s, at %.3f s", summary, time:uint() / 1000)
    if c:left() > 0 then payload = c:take(c:left()) end
  end)
  if not whole then tree:add_proto_expert_info(wrong_size) end
  if payload then
    tree:add(field.payload, payload)
    hand_on(payload, pinfo, root)
  end
  pinfo.cols.protocol = "AEE"
  pinfo.cols.info = summary
end

-- Carriers

-- Takes an envelope, and returns its frame if it holds one of AEE's.
local function unwrap(c)
  if c:number(2) ~= 0x0380 then return nil end
  local size = c:number(1)
  if size > 0x80 then size = c:number(size - 0x80) end
  local frame = c:take(size)
  return kinds[frame:range(0, 1):uint()] and frame
end

local function wave_number(c) return c:peek() < 0x80 and c:number(1) or c:number(2) - 0x8000 end

local function skip_extensions(c)
  for _ = 1, wave_number(c) do
    c:skip(1)
    c:skip(wave_number(c))
  end
end

local function under_wsmp(c)
  local first = c:number(1)
  if first == 0x0b then skip_extensions(c) elseif first ~= 0x03 then return nil end
  local tpid = c:number(1)
  local psid = c:peek()
  c:skip(tpid >= 2 and 4 or psid < 0x80 and 1 or psid < 0xc0 and 2 or psid < 0xe0 and 3 or 4)
  if tpid % 2 == 1 then skip_extensions(c) end
  wave_number(c)
  return unwrap(c)
end

local function under_geonetworking(c) return c:take(4):bitfield(4, 4) == 2 and unwrap(c) end

local function try(find, tvb, pinfo, root)
  local whole, frame = pcall(find, cursor(tvb))
  if not (whole and frame) then return false end
  dissect_frame(frame, pinfo, root)
  return true
end

-- Wireshark's own dissectors of these carriers have no table to join. So this one
-- takes their EtherType, lets them go first, and then looks for a frame.
local function follow(name, ethertype, find)
  local ethertypes = DissectorTable.get("ethertype")
  local original = ethertypes:get_dissector(ethertype)
  local follower = Proto("aee_in_" .. name, "Search for AEE frames in " .. name)
  function follower.dissector(tvb, pinfo, root)
    if original then pcall(original.call, original, tvb, pinfo, root) end
    try(find, tvb, pinfo, root)
  end
  ethertypes:add(ethertype, follower)
end

follow("wsmp", 0x88dc, under_wsmp)
follow("gnw", 0x8947, under_geonetworking)

local function under_udp(tvb, pinfo, root) return try(unwrap, tvb, pinfo, root) end

function aee.dissector(tvb, pinfo, root) return under_udp(tvb, pinfo, root) and tvb:len() or 0 end
aee:register_heuristic("udp", under_udp)
DissectorTable.get("udp.port"):add_for_decode_as(aee)
