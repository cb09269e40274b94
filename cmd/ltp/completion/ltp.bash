# Completion of ltp for bash.

_ltp() {
	local word words=() offer
	# bash hands over --flag=value as three words.
	for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
		[[ $word == = ]] || words+=("$word")
	done
	COMPREPLY=()
	{
		read -r offer
		while read -r word _; do COMPREPLY+=("$word"); done
	} < <("${1/#\~/$HOME}" completion words -- "${words[@]}" "$2" 2>/dev/null)
	case $offer in
	files) compopt -o default ;;
	folders) compopt -o dirnames ;;
	esac
}

complete -F _ltp ltp
