#compdef ltp
# Completion of ltp for zsh.

_ltp() {
	local -a offer
	offer=(${(f)"$(${(Q)~words[1]} completion words -- "${(@Q)words[2,CURRENT-1]}" "$PREFIX" 2>/dev/null)"})
	compset -P 1 '--*='
	case $offer[1] in
	files) _files ;;
	folders) _files -/ ;;
	words)
		offer=("${(@)offer[2,-1]/$'\t'/:}")
		_describe ltp offer
		;;
	esac
}

# From fpath this file is the body of _ltp; when sourced, it only defines it.
if [[ $funcstack[1] == _ltp ]]; then
	_ltp "$@"
else
	compdef _ltp ltp
fi
