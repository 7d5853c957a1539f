-- The names of keys. ARGV[1] is their prefix.
--
-- Keys that belong to no feature, each after "<prefix>:"
--   upload:<token>     string  a large value on its way in
--   formats            set     the stored formats that the data may be in; see upgrade.py
--   upgrade            hash    how far a migration has come; "upgrade:..." are its stages' notes
--   stats              hash    counters for metrics, and the bytes promised to unfinished rounds
--   warnings           hash    code -> "<until, in seconds> <message>", as processes report them
--   ended              channel the ids that have just ended, and pools' topics, space-separated
--   offered            channel the pools' new offers; see their announcements.lua
--   replicated         channel empty messages, which give WAIT something to wait for
--   celery:...                 Celery's own

local prefix = ARGV[1] .. ':'

local function key(kind, name)
  return name and prefix .. kind .. ':' .. name or prefix .. kind
end
