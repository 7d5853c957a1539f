-- Reading a script's arguments in turn, after the prefix.

local taken = 1

local function take()
  taken = taken + 1
  return ARGV[taken]
end

local function more()
  return taken < #ARGV
end
